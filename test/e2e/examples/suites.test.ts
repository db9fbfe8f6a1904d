import { expect, test } from 'vitest';
import { loadSnapshot } from '../../../src/policy/load.js';
import { findWarnings } from '../../../src/policy/warnings.js';
import { formatProblem } from '../../../src/config/problem.js';
import { readConfigFiles } from '../../../src/config/read-files.js';
import { skipSecrets } from '../../../src/config/secrets.js';
import { run, repoPath, runCli } from '../../support/index.js';
import { exampleFolder, EXAMPLES } from './catalog.js';

test('every suite passes, with no secret set', async () => {
  const env = { JWT_SECRET: undefined, BILLING_SECRET: undefined };
  const { code, stdout } = await runCli(['test', '--each', ...EXAMPLES.map(exampleFolder)], { env });
  expect(stdout).toMatch(/\n\d+ passed, 0 failed\n$/);
  expect(code).toBe(0);
});

test.each(EXAMPLES)('%s draws no warning, and keeps its Tests in files of their own', (example) => {
  const read = readConfigFiles([exampleFolder(example)]);
  expect(findWarnings(loadSnapshot(read, { readSecret: skipSecrets })).map(formatProblem)).toEqual([]);
  for (const { value, locate } of read.documents)
    expect((value as any).kind === 'Test').toBe(locate([]).file.endsWith('.test.yaml'));
});

test('the demo offers every example', async () => {
  const args = ['--import', 'tsx', 'test/programs/demo/main.ts', 'unknown'];
  const { code, stderr } = await run(process.execPath, args, { cwd: repoPath() });
  expect(code).toBe(1);
  expect(stderr.trim().split('Choose from: ')[1]?.split(', ').sort()).toEqual(['basic', ...EXAMPLES].sort());
});
