import { describe, expect, onTestFinished, test } from 'vitest';
import { ALGORITHMS } from '../../../src/store/counters.js';
import { openMemoryStore, openRedisStore } from '../store/stores.js';
import { eventually, startRedis, startTcpProxy, tally } from '../../support/index.js';
import { openRig, policy, SETTLE, sso } from './rig.js';

const redis = await startRedis();
const limit = (rest: object = {}) => ({ name: 'main', limit: 10, window: '1m', settle: SETTLE, ...rest });

async function openBreakable(resources: Parameters<typeof openRig>[0]) {
  const proxy = await startTcpProxy(redis);
  const timed = await openRedisStore(proxy.url);
  const switchTo = (up: boolean) => {
    proxy[up ? 'restore' : 'cut']();
    return eventually(() => timed.store.isUp() === up, { intervalMs: 5 });
  };
  return { ...(await openRig(resources, timed)), cut: () => switchTo(false), restore: () => switchTo(true) };
}

describe.each(ALGORITHMS)('Local, with a %s', (algorithm) => {
  test('goes on from the usage last seen, is never settled, and is written back', async () => {
    const rig = await openBreakable([policy([limit({ algorithm })])]);
    await rig.call({ cost: 6 });
    await rig.cut();
    expect(await rig.call()).toMatchObject({ status: 200, remaining: 3, ticket: undefined });
    expect(await rig.statuses(4)).toEqual([200, 200, 200, 429]);
    expect(tally(await rig.statuses(11, { claims: { sub: 'newcomer' } }))).toEqual({ 200: 10, 429: 1 });
    await rig.restore();
    expect(await rig.used()).toEqual({ main: 10 });

    await rig.cut();
    rig.advance(60_000);
    expect(tally(await rig.statuses(11))).toEqual({ 200: 10, 429: 1 });
  });
});

describe.each(ALGORITHMS)('while Redis answers reads and refuses writes, a local %s', (algorithm) => {
  async function openRefusable() {
    const rig = await openRig([policy([limit({ algorithm })])], await openRedisStore(redis.url));
    const needReplicas = (count: number) => redis.client.config('SET', 'min-replicas-to-write', count);
    onTestFinished(async () => void (await needReplicas(0)));
    return { ...rig, refuseWrites: () => needReplicas(1) };
  }

  test.each([
    ['a dry run', { dryRun: true }],
    ['a free call', { cost: 0 }],
    ['a call that cannot fit', { cost: 11 }],
  ])('is not reset by %s', async (_, read) => {
    const rig = await openRefusable();
    await rig.call({ cost: 8 });
    await rig.refuseWrites();
    const statuses = [];
    for (let i = 0; i < 3; i++) {
      statuses.push(...(await rig.statuses(2)));
      await rig.call(read);
    }
    expect(tally(statuses)).toEqual({ 200: 2, 429: 4 });
  });

  test('goes on from usage that it has only read', async () => {
    const rig = await openRefusable();
    const other = await openRig([policy([limit({ algorithm })])], rig);
    await other.call({ cost: 8 });
    await rig.call({ cost: 0 });
    await rig.refuseWrites();
    expect(await rig.statuses(3)).toEqual([200, 200, 429]);
  });
});

test('Allow admits every call that could ever fit, while a Local limit beside it holds', async () => {
  const rig = await openBreakable([policy([limit({ onStoreFailure: 'Allow' }), limit({ name: 'local', limit: 30 })])]);
  await rig.call({ cost: 10 });
  await rig.cut();
  expect(await rig.call({ cost: 11 })).toMatchObject({ code: 'cost_exceeds_limit' });
  expect(tally(await rig.statuses(25))).toEqual({ 200: 20, 429: 5 });
});

test('Deny answers 503 and charges nothing, but not for a free call or a limit that is only tried', async () => {
  const strict = limit({ name: 'strict', onStoreFailure: 'Deny', when: "'strict' in request.headers" });
  const rig = await openBreakable([
    policy([limit(), strict, limit({ name: 'tried', onStoreFailure: 'Deny', action: 'Warn' })]),
  ]);
  await rig.cut();
  const headers = { strict: 'yes' };
  expect(await rig.call({ headers })).toMatchObject({ status: 503, code: 'unavailable' });
  expect(await rig.call({ headers, cost: 0 })).toMatchObject({ status: 200, used: { main: 0 } });
  expect(await rig.call()).toMatchObject({ status: 200 });
  await rig.restore();
  expect(await rig.call({ headers })).toMatchObject({ status: 200 });
});

test('a single-use token is 503 in any mode', async () => {
  const rig = await openBreakable([sso({ singleUse: true }), policy([limit({ onStoreFailure: 'Allow' })])]);
  await rig.cut();
  expect(await rig.call()).toMatchObject({ status: 503 });
});

test('a settlement without the store leaves the charge standing', async () => {
  const rig = await openBreakable([policy([limit()])]);
  const { ticket } = await rig.call();
  await rig.cut();
  expect(await rig.settle(ticket, 503)).toMatchObject([{ result: 'unavailable' }]);
  await rig.restore();
  expect(await rig.used()).toEqual({ main: 1 });
});

test('a damaged key fails its own caller, and no other in the batch', async () => {
  const timed = await openRedisStore(redis.url);
  const rig = await openRig([policy([limit({ name: 'first' }), limit({ onStoreFailure: 'Deny' })])], timed);
  const { callerHash, id } = (await rig.call()).decision.usages[1]!.counter;
  const [key] = await redis.client.keys(`${timed.prefix}:*{${callerHash}}:${id}`);
  await redis.client.set(key!, 'not a log');
  const replies = await Promise.all(['bob', 'alice', 'bob'].map((sub) => rig.call({ claims: { sub } })));
  expect(replies).toMatchObject([{ remaining: 9 }, { status: 503 }, { remaining: 8 }]);
});

test('a full in-process store keeps its counts, and has room again once they expire', async () => {
  const rig = await openRig([policy([limit({ onStoreFailure: 'Deny' })])], openMemoryStore(2));
  const statusOf = async (sub: string) => (await rig.call({ claims: { sub }, cost: 10 })).status;
  expect([await statusOf('a'), await statusOf('b'), await statusOf('c'), await statusOf('a')]).toEqual([
    200, 200, 503, 429,
  ]);
  rig.advance(62_000);
  expect(await statusOf('c')).toBe(200);
});
