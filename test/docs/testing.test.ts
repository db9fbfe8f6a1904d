import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { repoPath, runCli, tempDir } from '../support/index.js';

const page = readFileSync(repoPath('docs/testing.md'), 'utf8');
const blocks = (language: string) =>
  Array.from(page.matchAll(new RegExp(`\`{3}${language}\n(.*?)\`{3}`, 'gs')), ([, text]) => text!);
const run = (text: string) =>
  runCli(['test', 'policy.yaml'], {
    cwd: tempDir({ 'policy.yaml': text }),
    env: { NO_COLOR: '1', JWT_SECRET: undefined },
  });

test('the Tests in the manual pass', async () => {
  expect((await run(blocks('yaml').join('---\n'))).stdout).toContain('4 passed, 0 failed');
});

test('the failure in the manual is what the command prints', async () => {
  expect((await run(blocks('yaml')[0]!.replace('limit: 100', 'limit: 99'))).stdout).toBe(blocks('text')[0]);
});
