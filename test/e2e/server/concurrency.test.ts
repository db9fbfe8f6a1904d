import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, onTestFinished, test } from 'vitest';
import {
  connectionManager,
  eventually,
  resource,
  startRedis,
  startTcpProxy,
  startTollgate,
} from '../../support/index.js';
import { startSeatStack, type SeatStackOptions } from '../../support/seat-stack.js';

async function start(options: SeatStackOptions) {
  const stack = await startSeatStack(options);
  onTestFinished(() => stack.stop());
  return stack;
}

describe.each(['gRPC', 'HTTP'] as const)('in %s mode', (mode) => {
  test('a seat is freed when its request ends, by a hang-up too, and the request is settled once', async () => {
    const otherLimits = [{ name: 'day', limit: 1000, window: '1d', settle: 'cost + 1' }];
    const limit = { limit: 1, lease: '1h' };
    const stack = await start({ mode, limit, otherLimits, replicas: 2, redis: await startRedis() });

    const hangUp = await stack.openStream();
    expect(await stack.envoy.request('/0')).toMatchObject({
      status: 429,
      headers: { 'retry-after': '1', 'x-ratelimit-limit': '1', 'x-ratelimit-remaining': '0' },
      json: { code: 'quota_exceeded', detail: 'too many requests are open: the limit "open" allows 1 at once' },
    });
    hangUp();
    await eventually(async () => (await stack.updates('freed')) === 1);

    const { headers } = await stack.envoy.request('/0');
    expect(Object.keys(headers).filter((name) => name.startsWith('tollgate'))).toEqual([]);
    await eventually(async () => (await stack.updates('freed')) === 2);
    const settlements = async (result: string) => {
      const each = stack.replicas.map((replica) => replica.metric('tollgate_settlements_total', { result }));
      return (await Promise.all(each)).reduce((sum, count) => sum + count);
    };
    await eventually(async () => (await settlements('settled')) === 2);
    expect(await settlements('repeated')).toBe(0);
  });

  test('a check that is cancelled while Redis answers gives its seat back', async () => {
    const proxy = await startTcpProxy(await startRedis());
    const args = ['--store-timeout', '10s'];
    const stack = await start({ mode, limit: { limit: 1, lease: '1h' }, redis: proxy, args });
    await stack.status();
    await eventually(async () => (await stack.updates('freed')) === 1);

    const caller = new AbortController();
    proxy.holdReplies();
    stack.status('/0', caller.signal).catch(() => undefined);
    await sleep(500);
    caller.abort();
    await sleep(500);
    proxy.restore();
    await eventually(async () => (await stack.updates('freed')) === 2);
    expect(stack.counts.total).toBe(1);
    expect(await stack.status()).toBe(200);
  });
});

test('a WebSocket renews its seat, and frees it when it closes', async () => {
  const stack = await start({ limit: { limit: 1, lease: '1h' } });
  const close = await stack.openWebSocket();
  await eventually(async () => (await stack.updates('renewed')) > 0, { intervalMs: 250 });
  expect(await stack.status()).toBe(429);
  close();
  await eventually(async () => (await stack.status()) === 200);
});

test('an override sizes the seats, and usage and explain show them without taking one', async () => {
  const limits = [{ name: 'open', algorithm: 'Concurrency', limit: 1 }];
  const tollgate = await startTollgate({
    config: [
      resource('Authenticator', 'keys', { apiKey: {} }),
      resource('AdmissionPolicy', 'api', { authenticators: ['keys'], quota: { limits } }),
    ],
  });
  await tollgate.admin('PUT', '/v1/consumers/acme', { overrides: [{ name: 'open', limit: 3 }] });
  const { key } = (await tollgate.admin('POST', '/v1/consumers/acme/keys', { authenticator: 'keys' })).json;
  await tollgate.check('/', { token: key });

  const input = { request: { path: '/' }, as: { authenticator: 'keys', consumer: 'acme' } };
  expect((await tollgate.admin('POST', '/v1/explain', input)).json.counters).toMatchObject([{ limit: 3, used: 2 }]);
  expect((await tollgate.admin('GET', '/v1/consumers/acme/usage')).json.limits).toMatchObject([
    { algorithm: 'Concurrency', window: '1m', limit: 3, used: 1, remaining: 2 },
  ]);
});

test('without the access log seats expire, and the log says why', async () => {
  const edit = (config: unknown) => void delete connectionManager(config).access_log;
  const stack = await start({ limit: { limit: 1, lease: '3s' }, envoy: { edit } });
  expect(await stack.status()).toBe(200);
  await eventually(() => JSON.stringify(stack.replicas[0].logs()).includes('access log is not wired'));
  await eventually(async () => (await stack.status()) === 200);
});
