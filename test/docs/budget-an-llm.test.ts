import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { eventually, repoPath, run, startStack } from '../support/index.js';
import { startModelServer } from '../support/model-server.js';
import { blocksOf, readPage } from './markdown.js';

const GUIDE = readPage('docs/guides/budget-an-llm.md');
const STEPS = blocksOf(GUIDE)
  .filter(({ language }) => language === 'console')
  .flatMap(({ text }) => text.split(/^\$ /m).slice(1))
  .map((step) => /^(.*)\n?([^]*)$/.exec(step)!.slice(1) as [command: string, output: string]);

test('the guide to budgeting an LLM prints what it shows, through Envoy', async () => {
  // This stands for the guide's first block, whose fixed ports a test cannot use. At noon, no budget is about to renew.
  const { envoy, tollgate } = await startStack({
    configPath: /tollgate serve --config (\S+)/.exec(GUIDE)![1],
    envoy: { file: /envoy -c (\S+)/.exec(GUIDE)![1], upstream: (await startModelServer()).port },
    env: {
      OPENAI_API_KEY: 'made-up',
      NODE_OPTIONS: `--import ${pathToFileURL(repoPath('test/docs/moved-clock.mjs'))}`,
      CLOCK_SHIFT_MS: String(Date.parse('2026-01-20T12:00:00Z') - Date.now()),
    },
  });
  const env: Record<string, string | undefined> = {
    API: envoy.url,
    TOLLGATE_ADMIN_URL: tollgate.adminUrl,
    TOLLGATE_ADMIN_TOKEN: tollgate.adminToken,
    NODE: process.execPath,
    no_proxy: '*',
  };
  const preamble = ['set -eo pipefail', 'tollgate() { "$NODE" dist/cmd/tollgate.js "$@"; }'];
  async function shell(command: string) {
    const script = [...preamble, command].join('\n');
    const { code, stdout, stderr } = await run('bash', ['-c', script], { cwd: repoPath(), env });
    expect(code, `${command}\n${stderr}`).toBe(0);
    return stdout.replaceAll('\r', '');
  }

  expect(STEPS.at(-1)?.[1]).toContain('429');
  let calls = 0;
  for (const [command, output] of STEPS) {
    const assigned = /^([A-Z]+)=/.exec(command)?.[1];
    if (command.startsWith('ask ')) calls++;
    if (command.startsWith('tollgate usage')) {
      await eventually(async () => expect(await tollgate.metric('tollgate_settlements_total')).toBe(calls));
    }
    if (assigned) env[assigned] = await shell(`${command}; printf %s "$${assigned}"`);
    else if (command.startsWith('ask()')) preamble.push(command);
    else expect(await shell(command), command).toBe(output);
  }
});
