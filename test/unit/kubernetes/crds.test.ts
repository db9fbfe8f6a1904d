import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { crdFiles } from '../../../src/kubernetes/crds.js';
import { repoPath } from '../../support/index.js';

const folder = repoPath('charts/tollgate/crds');
const files = crdFiles();

test.each([...files.keys()])("the chart's %s is up to date (npm run crds)", async (name) => {
  await expect(files.get(name)).toMatchFileSnapshot(`${folder}/${name}`);
});

test('the chart holds no other', () => {
  expect(readdirSync(folder).sort()).toEqual([...files.keys()].sort());
});
