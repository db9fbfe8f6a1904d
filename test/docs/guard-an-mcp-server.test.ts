import { gzipSync } from 'node:zlib';
import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { StreamableHTTPClientTransport } from '@modelcontextprotocol/sdk/client/streamableHttp.js';
import { expect, test } from 'vitest';
import { startNotesServer } from '../e2e/server/mcp-peers.js';
import { toolCall } from '../programs/demo/mcp-server.js';
import { startEnvoy } from '../support/index.js';
import { followGuide } from './guide-runner.js';

test("the guide to guarding an MCP server prints what it shows, and suits the SDK's client and server", async () => {
  // At noon, no budget is about to renew.
  const guide = await followGuide('guard-an-mcp-server', { time: '2026-01-20T12:00:00Z' });
  const tokenOf = (user: string) => guide.run(`curl -s $ISSUER/sign -d sub=${user} -d aud=$MCP -d scope=notes:read`);

  // The stand-in is enough of an MCP server for the SDK's client.
  const client = new Client({ name: 'reader', version: '1.0.0' });
  const requestInit = { headers: { authorization: `Bearer ${await tokenOf('bo')}` } };
  const url = new URL(`http://127.0.0.1:${guide.ports[10000]}/mcp`);
  await client.connect(new StreamableHTTPClientTransport(url, { requestInit }));
  expect((await client.listTools()).tools).toHaveLength(3);
  expect((await client.callTool({ name: 'search_notes' })).content).toMatchObject([
    { text: 'ran search_notes for bo' },
  ]);
  await client.close();

  // The guide's files and functions also work with the SDK's server in the stand-in's place.
  const server = await startNotesServer({ sessions: false });
  const text = await guide.run('cat envoy-mcp.yaml');
  const envoy = await startEnvoy({ text, tollgate: guide.ports[9001], upstream: server.port });
  const token = await tokenOf('cy');
  const answers = await guide.run(`for n in 1 2 3; do TOKEN=${token} MCP=${envoy.url}/mcp call summarize_notes; done`);
  expect(answers.match(/(?<=^HTTP\S+ )\d+/gm)).toEqual(['200', '200', '429']);

  // The guide's Envoy sends the body as bytes, so the rules also read a compressed call.
  const headers = { 'content-type': 'application/json', 'content-encoding': 'gzip' };
  const body = gzipSync(JSON.stringify(toolCall('delete_note')));
  expect((await envoy.request('/mcp', { token, headers, body })).json.code).toBe('insufficient_scope');
  expect(server.ran).toEqual(['summarize_notes', 'summarize_notes']);
  await guide.stop();
});
