import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { XMLParser, XMLValidator } from 'fast-xml-parser';
import { expect, test } from 'vitest';
import { configText, runCli, tempDir, type Files } from '../../support/index.js';
import { CONFIG } from '../../unit/testing/support.js';

const SUITE = `apiVersion: tollgate.dev/v1
kind: Test
metadata: { name: passes }
spec:
  steps:
    - { request: { path: / }, expect: { status: 200 } }
---
apiVersion: tollgate.dev/v1
kind: Test
metadata: { name: fails }
spec:
  steps:
    - advance: 1s
    - request: { path: / }
      expect: { identity: "<a>&]]>\\e[31m\\uffff" }
`;
const FILES = { 'policy.yaml': configText(CONFIG), 'policy.test.yaml': SUITE };

async function tollgate(files: Files, ...args: string[]) {
  const cwd = tempDir(files);
  return { cwd, ...(await runCli(args, { cwd, env: { NO_COLOR: '1' } })) };
}

test('a failure exits with 1, and is shown with its line on stdout and as JUnit', async () => {
  const { cwd, code, stdout, stderr } = await tollgate(FILES, 'test', '.', '--junit', 'out/results.xml');
  expect([code, stderr]).toEqual([1, '']);
  expect(stdout).toContain('  ✓ passes\n  ✗ fails\n    policy.test.yaml:14:7: step 2, at 2026-01-01T00:00:01Z\n');
  expect(stdout).toMatch(/1 passed, 1 failed\n$/);
  expect(stdout).not.toContain('\x1b');

  const xml = readFileSync(join(cwd, 'out/results.xml'), 'utf8');
  expect(XMLValidator.validate(xml)).toBe(true);
  expect(new XMLParser({ ignoreAttributes: false, attributeNamePrefix: '' }).parse(xml).testsuites).toMatchObject({
    tests: '2',
    failures: '1',
    testsuite: {
      name: 'policy.test.yaml',
      testcase: [
        { name: 'passes' },
        { name: 'fails', line: '14', failure: { message: 'identity: expected "<a>&]]>\\u001b[31m\ufffd", got none' } },
      ],
    },
  });
});

test('the paths make one configuration, and --filter picks among its Tests', async () => {
  const { code, stdout } = await tollgate(FILES, 'test', 'policy.yaml', 'policy.test.yaml', '--filter', 'pass');
  expect([code, stdout]).toEqual([0, 'policy.test.yaml\n  ✓ passes\n1 passed, 0 failed\n']);
});

test.each([
  [{ ...FILES, 'more.yaml': 'kind: Plann' }, [], 'more.yaml:1:1'],
  [{ 'policy.yaml': FILES['policy.yaml'] }, [], 'found no resource of kind Test in .'],
  [FILES, ['--filter', 'other'], 'no Test has "other" in its name'],
  [FILES, ['--junit', 'policy.yaml/results.xml'], '--junit: cannot write'],
])('what keeps the Tests from running exits with 2: %#', async (files, flags, message) => {
  const { code, stderr } = await tollgate(files, 'test', '.', ...flags);
  expect(stderr).toContain(message);
  expect(code).toBe(2);
});

test('validate reports a mistake in a Test', async () => {
  const { code, stderr } = await tollgate({ ...FILES, 'policy.test.yaml': SUITE.replace('1s', '1') }, 'validate', '.');
  expect(stderr).toContain('policy.test.yaml:13:7: Test/fails: spec.steps[0].advance');
  expect(code).not.toBe(0);
});
