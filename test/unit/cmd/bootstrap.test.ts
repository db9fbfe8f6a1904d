import { chmodSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, expect, test, vi } from 'vitest';
import { step } from '../../../cmd/build/step.mjs';
import { repoPath, run, tempDir, type Env } from '../../support/index.js';

const lockOf = (packages: object) => JSON.stringify({ packages });
const LOCK = lockOf({
  '': { version: '1.0.0' },
  'node_modules/a': { version: '2.0.0' },
  'node_modules/for-another-platform': { version: '1.0.0', optional: true },
});

/** Runs the script in a clone that has these files, with an npm that only records what it is asked to do. */
async function bootstrap(files: Record<string, string>, env: Env = {}) {
  const npm = `#!${process.execPath}
    require('fs').appendFileSync('asked', process.argv.slice(2, 5).join(' ') + '\\n');
    process.exit(process.argv[2] === process.env.FAILING ? 7 : 0);`;
  const cwd = tempDir({ 'package-lock.json': LOCK, 'bin/npm': npm, asked: '', ...files });
  chmodSync(join(cwd, 'bin/npm'), 0o755);
  // Another package manager, such as Yarn, puts its own path in npm_execpath.
  const options = { cwd, env: { PATH: join(cwd, 'bin'), npm_execpath: join(cwd, 'yarn.js'), ...env } };
  const result = await run(process.execPath, [repoPath('cmd/build/bootstrap.mjs')], options);
  return { ...result, asked: readFileSync(join(cwd, 'asked'), 'utf8').match(/^ci|generate|compile/gm) ?? [] };
}

const installed = (version: string) => ({
  'node_modules/.package-lock.json': lockOf({ 'node_modules/a': { version } }),
});

afterEach(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
});

test.each([
  ['missing', {}, ['ci', 'generate', 'compile']],
  ['out of date', installed('1.0.0'), ['ci', 'generate', 'compile']],
  ['there', installed('2.0.0'), ['generate', 'compile']],
])('with packages that are %s, it announces and runs only the steps that are needed', async (_, files, asked) => {
  const result = await bootstrap(files);
  expect(result).toMatchObject({ code: 0, stdout: '', asked });
  expect(result.stderr.match(/^> /gm)).toHaveLength(asked.length);
});

test('it stops at a step that fails', async () => {
  expect(await bootstrap({}, { FAILING: 'ci' })).toMatchObject({ code: 7, asked: ['ci'] });
});

test('it says which flag a global install from git lacks', async () => {
  const env = { _PACOTE_NO_PREPARE_: 'git+file:///tollgate', npm_config_global: 'true' };
  expect(await bootstrap({}, env)).toMatchObject({ code: 1, stderr: expect.stringContaining('--install-links') });
  expect(await bootstrap({}, { ...env, npm_config_install_links: 'true' })).toMatchObject({ code: 0 });
});

test('a slow step is never silent for more than ten seconds', async () => {
  vi.useFakeTimers();
  const said = vi.spyOn(console, 'error').mockImplementation(() => {});
  const done = step('Downloading', () => new Promise((resolve) => setTimeout(resolve, 25_000)));
  await vi.advanceTimersByTimeAsync(60_000);
  await done;
  expect(said.mock.calls.flat()).toEqual([
    '> Downloading',
    '  still working, after 10 s',
    '  still working, after 20 s',
  ]);
});
