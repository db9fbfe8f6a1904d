import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { mcpServer, toolCall } from '../../programs/demo/mcp-server.js';
import { LARGE_BODY, outcome, useExample } from './stack.js';

const stack = useExample(mcpServer);
const DELETE = JSON.stringify(toolCall('delete_note'));
const PING = JSON.stringify({ jsonrpc: '2.0', id: 1, method: 'ping' });

test.each<[string, { path?: string; body?: string | Buffer; headers?: object }, string]>([
  ['as it is', {}, '403 insufficient_scope'],
  ['with a slash and a query', { path: '/mcp/?x=1' }, '403 insufficient_scope'],
  ['by a detour', { path: '//x/../mcp' }, '403 insufficient_scope'],
  ['in upper case', { path: '/MCP' }, '400 ambiguous_path'],
  ['in chunks', { headers: { 'transfer-encoding': 'chunked', 'content-length': [] } }, '403 insufficient_scope'],
  ['compressed', { body: gzipSync(DELETE), headers: { 'content-encoding': 'gzip' } }, '500 policy_error'],
  ['after a byte order mark', { body: `\ufeff${DELETE}` }, '403 insufficient_scope'],
  ['in UTF-16', { body: Buffer.from(DELETE, 'utf16le') }, '400 invalid_request'],
  ['on a second line', { body: `${PING}\n${DELETE}` }, '400 invalid_request'],
  ['in a batch', { body: `[${PING},${DELETE}]` }, '400 validation_failed'],
  ['as a JSON string', { body: JSON.stringify(DELETE) }, '400 validation_failed'],
  ['under __proto__', { body: `{"id":1,"__proto__":${DELETE}}` }, '400 validation_failed'],
  [
    'under __proto__, beside a long number',
    { body: `{"id":12345678901234567,"__proto__":${DELETE}}` },
    '400 validation_failed',
  ],
  ['past what Envoy buffers', { body: LARGE_BODY.replaceAll('x', ' ') + DELETE }, '413'],
])("a reader's call of delete_note does not reach the server %s", async (_, how, expected) => {
  const [token, calls] = [await stack.logIn('bob', 'notes:read'), stack.upstream.calls()];
  const headers = { 'content-type': 'application/json', ...how.headers };
  expect(outcome(await stack.request(how.path ?? '/mcp', { token, headers, body: how.body ?? DELETE }))).toBe(expected);
  expect(stack.upstream.calls()).toBe(calls);
});

test("a writer's call reaches the server unchanged, with the user in place of the token", async () => {
  const token = await stack.logIn('carol', 'notes:read notes:write');
  const { json } = await stack.request('/mcp', { token, json: toolCall('delete_note') });
  expect(json).toMatchObject({ body: DELETE, headers: { 'x-user-id': ['carol'] } });
  expect(json.headers.authorization).toBeUndefined();
});
