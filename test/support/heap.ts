import { readFileSync } from 'node:fs';
import { repoPath } from './paths.js';

/** Gives the image's NODE_OPTIONS. A test checks that they equal the chart's defaults. */
export function shippedNodeOptions(): string {
  return /NODE_OPTIONS="(.*)"/.exec(readFileSync(repoPath('Dockerfile'), 'utf8'))![1]!;
}
