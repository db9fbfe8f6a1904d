import { readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { startNotesServer } from '../e2e/server/mcp-peers.js';
import { startProvider } from '../programs/demo/example-stack.js';
import { toolCall } from '../programs/demo/mcp-server.js';
import { freePort, repoPath, run, startStack, tempDir } from '../support/index.js';
import { blocksOf, readPage } from './markdown.js';

test("the guide to guarding an MCP server prints what it shows, through Envoy to the SDK's server", async () => {
  const [provider, server, port] = await Promise.all([
    startProvider(),
    startNotesServer({ sessions: false }),
    freePort(),
  ]);
  const blocks = blocksOf(readPage('docs/guides/guard-an-mcp-server.md'));
  const [exported, ...setUp] = blocks[0]!.text.trim().split('\n');
  // A test cannot use the guide's provider or its fixed ports.
  const localised = (text: string) =>
    text.replaceAll('https://id.example.com/', provider.issuer).replaceAll('127.0.0.1:10000', `127.0.0.1:${port}`);

  const cwd = tempDir({});
  for (const folder of ['examples', 'envoy']) symlinkSync(repoPath(folder), join(cwd, folder));
  const TOKEN = await provider.sign({ sub: 'ada', scope: 'notes:read', aud: `http://127.0.0.1:${port}/mcp` });
  const preamble = ['set -eo pipefail', localised(exported!)];
  async function shell(command: string) {
    const script = [...preamble, command].join('\n');
    const { code, stdout, stderr } = await run('bash', ['-c', script], { cwd, env: { TOKEN, no_proxy: '*' } });
    expect(code, `${command}\n${stderr}`).toBe(0);
    return stdout.replaceAll('\r', '');
  }

  for (const command of setUp) if (!command.endsWith('&')) await shell(command);
  const fileAfter = (start: string) => join(cwd, new RegExp(`^${start} (\\S+) `, 'm').exec(blocks[0]!.text)![1]!);
  const stack = await startStack({
    configPath: fileAfter('tollgate serve --config'),
    envoy: { text: readFileSync(fileAfter('envoy -c'), 'utf8'), port, upstream: server.port },
  });

  const sessions = blocks.filter(({ language }) => language === 'console');
  for (const step of sessions.flatMap(({ text }) => text.split(/^\$ /m).slice(1))) {
    const [command, ...output] = step.split('\n') as [string, ...string[]];
    if (/^\w+\(\) /.test(command)) preamble.push(command);
    else expect(await shell(command), command).toBe(localised(output.join('\n')));
  }

  // The guide's Envoy sends the body as bytes, so the rules also read a compressed call.
  const headers = { 'content-type': 'application/json', 'content-encoding': 'gzip' };
  const body = gzipSync(JSON.stringify(toolCall('delete_note')));
  expect((await stack.request('/mcp', { token: TOKEN, headers, body })).json.code).toBe('insufficient_scope');
  expect(server.ran).toEqual(['summarize_notes', 'summarize_notes']);
});
