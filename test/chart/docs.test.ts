import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { repoPath } from '../support/index.js';
import { render } from './render.js';

const read = (path: string) => readFileSync(repoPath(path), 'utf8');

test('the chart takes each block of values in the install guide', async () => {
  const blocks = Array.from(read('docs/install.md').matchAll(/^```yaml\n(.*?)^```/gms), ([, block]) => block!);
  const values = blocks.filter((block) => !block.startsWith('apiVersion'));
  expect(values.length).toBeGreaterThan(0);
  for (const block of values) await expect(render(block), block).resolves.not.toEqual([]);
});

test('each alert has a section in the alerts page', () => {
  const { groups } = parse(read('charts/tollgate/files/alerts.yaml'));
  const alerts = groups.flatMap(({ rules }: any) => rules.map(({ alert }: any) => alert));
  expect(read('docs/alerts.md').match(/(?<=^## )Tollgate\w+/gm)).toEqual(alerts);
});
