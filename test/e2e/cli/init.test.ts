import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { randomSecret, runCli, startTollgate, tempDir } from '../../support/index.js';

describe('tollgate init', () => {
  const cwd = tempDir();
  const inFolder = (line: string, env = {}) =>
    runCli(line.split(' '), { cwd, env: { JWT_SECRET: undefined, NO_COLOR: '1', ...env } });
  let result: Awaited<ReturnType<typeof runCli>>;
  beforeAll(async () => {
    result = await inFolder('init');
  });

  it('writes a configuration that is valid without a warning, and passes its own tests', async () => {
    expect(result).toMatchObject({ code: 0, stdout: 'wrote policies/policy.yaml\nwrote policies/policy.test.yaml\n' });
    const [validate, test] = await Promise.all([inFolder('validate policies'), inFolder('test policies')]);
    expect(validate).toEqual({ code: 0, stdout: 'valid: 6 resources\n', stderr: '' });
    expect(test).toMatchObject({ code: 0, stdout: expect.stringContaining('3 passed'), stderr: '' });
  });

  it('prints next steps that work', async () => {
    const step = (name: string) => new RegExp(`tollgate (${name} [^)\\n]*)`).exec(result.stderr)![1]!;
    const env = { JWT_SECRET: randomSecret() };
    const [explain, token, tollgate] = await Promise.all([
      inFolder(step('explain')),
      inFolder(step('token'), env),
      startTollgate({ configPath: join(cwd, 'policies'), env }),
    ]);
    expect(explain.stdout).toContain('deny 403 validation_failed: writing needs the write scope');
    expect(await tollgate.check('/things', { token: token.stdout.trim() })).toMatchObject({
      status: 200,
      upstreamHeaders: { 'x-user-id': 'alice' },
    });
  });

  it('writes nothing where one of its files exists', async () => {
    const dir = tempDir({ 'policy.test.yaml': 'mine' });
    expect(await runCli(['init', dir])).toEqual({
      code: 1,
      stdout: '',
      stderr: `tollgate: ${dir}/policy.test.yaml exists, so nothing was written; give another folder\n`,
    });
    expect([readdirSync(dir), readFileSync(join(dir, 'policy.test.yaml'), 'utf8')]).toEqual([
      ['policy.test.yaml'],
      'mine',
    ]);
  });

  it('says why it cannot write', async () => {
    expect((await inFolder('init policies/policy.yaml')).stderr).toBe(
      'tollgate: cannot write to policies/policy.yaml: a file has that name\n',
    );
  });
});
