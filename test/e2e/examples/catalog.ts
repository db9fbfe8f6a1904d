import { readdirSync } from 'node:fs';
import { repoPath } from '../../support/index.js';

export const EXAMPLES = readdirSync(repoPath('examples'), { withFileTypes: true })
  .filter((entry) => entry.isDirectory())
  .map(({ name }) => name);

export const exampleFolder = (name: string) => repoPath(`examples/${name}`);
