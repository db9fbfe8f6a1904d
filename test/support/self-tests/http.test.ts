import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { request } from '../index.js';

test.each([
  ['application/json; charset=utf-8', '{"a":1}', { a: 1 }],
  ['application/problem+json', '{"a":1}', { a: 1 }],
  ['application/x-ndjson', '{"a":1}\n{"a":2}\n', undefined],
])('an answer of type %s is parsed only if it is one JSON value', async (type, body, json) => {
  const server = createServer((_, response) => response.setHeader('content-type', type).end(body));
  onTestFinished(() => void server.close());
  await once(server.listen(0, '127.0.0.1'), 'listening');
  expect(await request((server.address() as AddressInfo).port, '/')).toMatchObject({ body, json });
});
