import { describe, expect, test } from 'vitest';
import { eventually, startCluster, startRedis, startTcpProxy, tally } from '../../../support/index.js';
import { openMemoryStore, openRedisStore } from '../../store/stores.js';
import { makeHolder, NOW, openReplica } from './rig.js';

const [alice, other, redis, cluster] = await Promise.all([makeHolder(), makeHolder(), startRedis(), startCluster()]);
const limited = (...limits: object[]) => ({
  policy: { quota: { limits: limits.map((limit, i) => ({ name: `l${i}`, limit: 99, window: '10s', ...limit })) } },
});

async function twoStores(url?: string) {
  if (url === undefined) return Array(2).fill(openMemoryStore());
  const first = await openRedisStore(url);
  const second = await openRedisStore(url, { prefix: first.prefix, testClock: () => first.time.nowMs });
  return [first, { ...second, time: first.time }];
}

describe.each([
  ['the in-process store', undefined],
  ['Redis', redis.url],
  ['Redis Cluster', cluster.url],
])('on %s', (_, url) => {
  async function twoReplicas(settings?: object) {
    const [first, second] = await twoStores(url);
    return Promise.all([openReplica(settings, first), openReplica(settings, second)]);
  }

  test('one of many copies of a proof passes, and the others are not charged', async () => {
    const replicas = await twoReplicas(limited({}, { key: "'everybody'" }));
    const headers = await alice.headers();
    const codes = await Promise.all(Array.from({ length: 20 }, (_, i) => replicas[i % 2]!.code(headers)));
    expect(tally(codes)).toEqual({ ok: 1, invalid_dpop_proof: 19 });
    const { usages } = await replicas[1].send(await alice.headers());
    expect(usages.map(({ used }) => used)).toEqual([2, 2]);
  });

  test('with no limit, a jti stays spent for as long as its proof is in date, and only for its key', async () => {
    const [first, second] = await twoReplicas();
    const headers = await alice.headers({ jti: 'one', iat: NOW + 60 });
    expect(await first.code(headers)).toBe('ok');
    expect(await second.code(await other.headers({ jti: 'one' }))).toBe('ok');
    expect(await second.code(await alice.headers({ jti: 'one' }))).toBe('invalid_dpop_proof');
    first.time.nowMs += 120_000;
    expect((await second.send(headers)).denial?.detail).toContain('already been used');
    first.time.nowMs += 1;
    expect((await second.send(headers)).denial?.detail).toContain('too old');
  });

  test.each([undefined, "'everybody'"])('a proof that the limit keyed on %s refuses is not spent', async (key) => {
    const [first, second] = await twoReplicas(limited({ limit: 1, key }));
    await first.code(await alice.headers());
    const headers = await alice.headers();
    expect(await first.code(headers)).toBe('quota_exceeded');
    first.time.nowMs += 30_000;
    expect([await second.code(headers), await first.code(headers)]).toEqual(['ok', 'invalid_dpop_proof']);
  });
});

test('a single-use token passes once, whatever its proof', async () => {
  const once = await makeHolder('ES256', { jti: 'one' });
  const { code } = await openReplica({ jwt: { singleUse: true } });
  const headers = await once.headers();
  expect(await code(headers)).toBe('ok');
  expect([await code(headers), await code(await once.headers())]).toEqual(['token_replayed', 'token_replayed']);
});

test('the proof and the limits take one round trip', async () => {
  const proxy = await startTcpProxy(redis);
  const { code } = await openReplica(limited({}, { key: "'everybody'" }), await openRedisStore(proxy.url));
  // An idle link asks the time, so a count that met such a probe is made again.
  const sent = await eventually(async () => {
    await code(await alice.headers());
    const headers = await alice.headers();
    proxy.resetCounts();
    return (await code(headers)) === 'ok' && !/\r\ntime\r\n/i.test(proxy.sent()) && proxy.sent();
  });
  expect(proxy.roundTrips()).toBe(1);
  expect([sent.match(/evalsha/g), sent.match(/:dpop:/g)]).toEqual([['evalsha'], [':dpop:']]);
});

test('while Redis is away a proof gets 503, even if the limits allow, and passes afterwards', async () => {
  const proxy = await startTcpProxy(redis);
  const timed = await openRedisStore(proxy.url);
  const { code } = await openReplica(limited({ onStoreFailure: 'Allow' }), timed);
  const headers = await alice.headers();
  proxy.cut();
  await eventually(() => !timed.store.isUp(), { intervalMs: 5 });
  expect(await code(headers)).toBe('unavailable');
  proxy.restore();
  await eventually(() => timed.store.isUp(), { intervalMs: 5 });
  expect(await code(headers)).toBe('ok');
});
