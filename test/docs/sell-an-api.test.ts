import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { eventually, repoPath, run, startStack } from '../support/index.js';
import { blocksOf, readPage } from './markdown.js';

const GUIDE = readPage('docs/guides/sell-an-api.md');
const FIRST_DAY_MS = Date.parse('2026-01-20T12:00:00Z');
const DAY_MS = 86_400_000;

/** The commands of the guide's sessions, each with the output that it shows. */
const STEPS = blocksOf(GUIDE)
  .filter(({ language }) => language === 'console')
  .flatMap(({ text }) => text.split(/^\$ /m).slice(1))
  .map((step) => ({ command: step.slice(0, step.indexOf('\n')), output: step.slice(step.indexOf('\n') + 1) }));

/** A report's rows come in no particular order. */
const linesOf = (text: string) => text.split(/\r?\n/).sort();

test('the guide to selling an API prints what it shows, through Envoy and Redis', async () => {
  const clock = {
    NODE_OPTIONS: `--import ${pathToFileURL(repoPath('test/docs/moved-clock.mjs'))}`,
    CLOCK_SHIFT_MS: String(FIRST_DAY_MS - Date.now()),
  };
  // This stands for the guide's first block, whose fixed ports a test cannot use.
  const configPath = /tollgate serve --config (\S+) --redis /.exec(GUIDE)![1];
  const stack = await startStack({ configPath, redis: true, env: clock });
  const variables: Record<string, string | undefined> = {
    API: stack.envoy.url,
    TOLLGATE_ADMIN_URL: stack.tollgate.adminUrl,
    TOLLGATE_ADMIN_TOKEN: stack.tollgate.adminToken,
    NODE: process.execPath,
    no_proxy: '*',
  };

  async function shell(command: string) {
    const script = `set -eo pipefail; tollgate() { "$NODE" dist/cmd/tollgate.js "$@"; }; ${command}`;
    const { code, stdout, stderr } = await run('bash', ['-c', script], {
      cwd: repoPath(),
      env: { ...variables, ...clock },
    });
    expect(code, `${command}\n${stderr}`).toBe(0);
    return stdout;
  }

  expect(STEPS.at(-1)?.command).toContain('--period previous');
  for (const { command, output } of STEPS) {
    if (command.includes('--period previous')) {
      clock.CLOCK_SHIFT_MS = String(FIRST_DAY_MS + 30 * DAY_MS - Date.now());
      await stack.restartReplica(0);
    }
    const assigned = /^([A-Z]+)=/.exec(command)?.[1];
    const check = async () => expect(linesOf(await shell(command)), command).toEqual(linesOf(output));
    if (assigned) variables[assigned] = await shell(`${command}; printf %s "$${assigned}"`);
    else if (!command.startsWith('tollgate report')) await check();
    else {
      await eventually(async () => {
        const { json } = await stack.tollgate.admin('GET', '/v1/usage?name=month&period=current');
        expect(json.rows.filter(({ unsettled }: any) => unsettled > 0)).toEqual([]);
      });
      await check();
    }
  }
});
