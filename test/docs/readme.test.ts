import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { runCli, tempDir } from '../support/index.js';
import { blocksOf, readPage } from './markdown.js';

const README = readPage('README.md');

const CLAIMS_OF_THE_README = `
apiVersion: tollgate.dev/v1
kind: Test
metadata: { name: readme }
spec:
  steps:
    - request: { path: /reports/sales }
      as: { authenticator: tokens, claims: { sub: alice } }
      expect: { status: 403 }
    - request: { path: /reports/sales }
      as: &alice { authenticator: tokens, claims: { sub: alice, scope: reports } }
      repeat: 2
      expect: { status: 200 }
    - request: { path: /reports/sales }
      as: *alice
      expect: { status: 429, headers: { retry-after: '3600' } }
`;

test("the README's commands try its policy, which does what the README says", async () => {
  const cwd = tempDir();
  const blocks = blocksOf(README);
  const [init, ...others] = blocks.flatMap(({ text }) => text.match(/(?<=^tollgate )[a-z].*/gm) ?? []);
  expect(await runCli(init!.split(' '), { cwd })).toMatchObject({ code: 0 });

  const policy = blocks.find(({ language }) => language === 'yaml')!.text;
  writeFileSync(join(cwd, /Save the policy above as `(.+?)`/.exec(README)![1]!), policy);
  writeFileSync(join(cwd, 'policies/readme.test.yaml'), CLAIMS_OF_THE_README);

  const results = await Promise.all(others.map((command) => runCli(command.split(' '), { cwd })));
  expect(results).toMatchObject([
    { code: 0, stdout: expect.stringContaining('✓ readme') },
    { code: 0, stdout: expect.stringMatching(/^answer +allow/m) },
  ]);
});
