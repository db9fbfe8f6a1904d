import { createServer, type RequestListener } from 'node:http';
import { expect, test } from 'vitest';
import { dependencyBytes } from '../programs/benchmark/footprint.js';
import { sendPaced } from '../programs/benchmark/paced-load.js';
import { latencyTable } from '../programs/benchmark/report.js';
import { listen, tempDir } from '../support/index.js';

/** Offers 20 requests, 10 ms apart. */
async function pace(connections: number, handler: RequestListener) {
  const { port } = await listen(createServer(handler));
  const nextRequest = () => Buffer.from('GET / HTTP/1.1\r\nHost: api\r\n\r\n');
  return sendPaced({ port, nextRequest, requestsPerSecond: 100, seconds: 0.2, connections });
}

test('paced requests go out when they are due, without waiting for answers', async () => {
  const waiting = [];
  const { latenciesMs, sendDelaysMs } = await pace(20, (_, response) => {
    if (waiting.push(response) === 20) for (const each of waiting) each.end('ok');
  });
  expect(latenciesMs).toHaveLength(20);
  expect(Math.min(...sendDelaysMs)).toBeGreaterThan(-0.1);
  expect(Math.max(...latenciesMs)).toBeGreaterThan(189);
});

test('a stall counts against every request that it holds back, and lowers the achieved rate', async () => {
  let seen = 0;
  const run = await pace(1, (_, response) => setTimeout(() => response.end('ok'), seen++ === 0 ? 300 : 0));
  // The last request was due after 190 ms.
  expect(Math.min(...run.latenciesMs)).toBeGreaterThan(100);
  expect(latencyTable(100, new Map([['grpc', [run]]]))).toContain('NOT THE OFFERED RATE');
});

test('a refusal fails a paced run', async () => {
  await expect(pace(2, (_, response) => response.writeHead(503).end())).rejects.toThrow('got HTTP/1.1 503');
});

test('latency percentiles are taken over all rounds', () => {
  const round = (latenciesMs) => ({ latenciesMs, sendDelaysMs: [0], seconds: 1 });
  const [calm, paused] = [round(Array(100).fill(1)), round([...Array(96).fill(1), 9, 9, 9, 9])];
  expect(latencyTable(100, new Map([['grpc', [calm, paused, calm]]]))).toMatch(/\| 100 +\| 1\.00 +\| 9\.00 /);
});

test('the installed size counts each production dependency once, and there may be none', () => {
  const sizeWith = (packages) =>
    dependencyBytes(
      tempDir({
        'package-lock.json': JSON.stringify({ packages: { '': {}, 'node_modules/tool': { dev: true }, ...packages } }),
        'node_modules/tool/index.js': 'x'.repeat(100),
        'node_modules/a/lib/index.js': 'x'.repeat(20),
        'node_modules/a/node_modules/b/index.js': 'x'.repeat(3),
      }),
    );
  const absent = { 'node_modules/for-windows': { optional: true } };
  expect(sizeWith({ 'node_modules/a': {}, 'node_modules/a/node_modules/b': {}, ...absent })).toBe(23);
  expect(sizeWith({})).toBe(0);
});
