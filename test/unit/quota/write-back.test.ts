import { setTimeout } from 'node:timers/promises';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test } from 'vitest';
import { WriteBack } from '../../../src/quota/write-back.js';
import { ALGORITHMS, type Counter } from '../../../src/store/counters.js';
import { openMemoryStore, openRedisStore } from '../store/stores.js';
import { eventually, startCluster, startRedis, startTcpProxy, tally } from '../../support/index.js';
import { openRig, policy } from './rig.js';

const redis = await startRedis();
const MINUTE = 60_000;
const limit = (rest: object = {}) => ({ name: 'main', limit: 20, window: '1h', ...rest });

async function openBreakable(resources: Parameters<typeof openRig>[0], timeoutMs = 10_000) {
  const proxy = await startTcpProxy(redis);
  const timed = await openRedisStore(proxy.url, { timeoutMs });
  const switchTo = (up: boolean) => {
    proxy[up ? 'restore' : 'cut']();
    return eventually(() => timed.store.isUp() === up, { intervalMs: 2 });
  };
  const direct = await openRedisStore(redis.url, { prefix: timed.prefix, testClock: () => timed.time.nowMs });
  return {
    ...(await openRig(resources, timed)),
    proxy,
    /** Another replica, which never loses Redis. */
    other: await openRig(resources, { store: direct.store, time: timed.time }),
    cut: () => switchTo(false),
    restore: () => switchTo(true),
  };
}

describe.each(ALGORITHMS)('a %s', (algorithm) => {
  const open = (rest = {}) => openBreakable([policy([limit({ algorithm, ...rest })])]);

  test('admits its limit and no more through four outages, with the scripts flushed each time', async () => {
    const rig = await open();
    const statuses = [];
    for (let outage = 0; outage < 4; outage++) {
      statuses.push(...(await rig.statuses(1)));
      await rig.cut();
      statuses.push(...(await rig.statuses(7)));
      await redis.client.script('FLUSH');
      await rig.restore();
    }
    expect(tally(statuses)).toEqual({ 200: 20, 429: 12 });
    expect(await rig.other.used()).toEqual({ main: 20 });
    expect(rig.writeBacks).toEqual({ written: 17 });
  });

  test('is written back with no further request, beside what others admitted, past the limit', async () => {
    const rig = await open();
    await rig.cut();
    await rig.call({ cost: 15 });
    await rig.other.call({ cost: 12 });
    await rig.restore();
    await eventually(async () => expect(await rig.other.used()).toEqual({ main: 27 }));
  });

  test('is not charged for what has come back meanwhile', async () => {
    const rig = await open();
    await rig.cut();
    await rig.call({ cost: 20 });
    rig.advance(60 * MINUTE);
    await rig.call({ cost: 3 });
    await rig.restore();
    expect(await rig.used()).toEqual({ main: 3 });
    expect(rig.writeBacks).toEqual({ expired: 20, written: 3 });
  });

  test('keeps what it owes while Redis refuses writes', async () => {
    const rig = await open();
    const needReplicas = (count: number) => redis.client.config('SET', 'min-replicas-to-write', count);
    onTestFinished(async () => void (await needReplicas(0)));
    await rig.cut();
    await rig.call({ cost: 12 });
    await needReplicas(1);
    rig.proxy.restore();
    await eventually(async () => expect((await rig.call({ cost: 0, dryRun: true })).decision.unanswered).toEqual([]));
    expect(tally(await rig.statuses(10))).toEqual({ 200: 8, 429: 2 });
    await needReplicas(0);
    await eventually(() => expect(rig.writeBacks).toEqual({ written: 20 }));
    expect(await rig.other.used()).toEqual({ main: 20 });
  });

  test('is not charged for a request that was refused after its charge', async () => {
    const upstreamHeaders = { set: { 'x-left': 'string(quota.main.remaining) + request.headers.needed' } };
    const rig = await openBreakable([policy([limit({ algorithm })], { upstreamHeaders })]);
    const headers = { needed: '' };
    await rig.cut();
    expect([(await rig.call({ headers })).status, (await rig.call({ cost: 5 })).status]).toEqual([200, 500]);
    await rig.restore();
    expect(await rig.used({ headers })).toEqual({ main: 1 });
  });

  test('with onStoreFailure: Allow is charged what passed, a bucket only until it is empty', async () => {
    const rig = await open({ onStoreFailure: 'Allow' });
    await rig.cut();
    await rig.statuses(3, { cost: 15 });
    await rig.restore();
    expect(await rig.used()).toEqual({ main: algorithm === 'TokenBucket' ? 20 : 45 });
  });
});

test('a bucket is charged less what the refill has paid for, and the refill counts once', async () => {
  const rig = await openBreakable([policy([limit({ algorithm: 'TokenBucket' })])]);
  await rig.call({ cost: 8 });
  await rig.cut();
  await rig.call({ cost: 10 });
  rig.advance(30 * MINUTE);
  await rig.restore();
  expect(await rig.used()).toEqual({ main: 8 });
});

test('a calendar day that ended in the outage is not charged to the next', async () => {
  const rig = await openBreakable([policy([limit({ algorithm: 'FixedWindow', window: 'day' })])]);
  await rig.cut();
  await rig.call({ cost: 9 });
  rig.advance(11 * 60 * MINUTE);
  await rig.call({ cost: 2 });
  await rig.restore();
  expect(await rig.used()).toEqual({ main: 2 });
});

test('a sliding log ends up as if every unit had been charged in time', async () => {
  const { store, time } = await openRedisStore(redis.url);
  const shape = { id: 'id', algorithm: 'SlidingWindow', limit: 1000, capacity: 1000, windowMs: MINUTE, alignment: 0 };
  const event = fc.record({
    waitMs: fc.nat(3).map((n) => n * 5000),
    units: fc.integer({ min: 1, max: 9 }),
    late: fc.boolean(),
  });
  let runs = 0;
  const property = fc.asyncProperty(fc.array(event, { minLength: 1, maxLength: 20 }), async (events) => {
    const counter = { ...shape, callerHash: `slot${runs++}` } as Counter;
    const model = openMemoryStore();
    const charge = async (on: typeof store, cost: number) =>
      (await on.counters.charge({ debits: [{ counter, cost, enforced: true }], nonce: undefined, dryRun: false }))
        .statuses;
    const advance = (ms: number) => (model.time.nowMs = time.nowMs += ms);
    // The replica's clock is an hour off.
    const skewMs = 60 * MINUTE;
    const parts = [];
    for (const { waitMs, units, late } of events) {
      advance(waitMs);
      await charge(model.store, units);
      if (late) parts.push({ receipt: time.nowMs + skewMs, units });
      else await charge(store, units);
    }
    await store.counters.late!.add([{ counter, parts }], time.nowMs + skewMs);
    for (let step = 0; step <= 12; step++, advance(5000))
      expect(await charge(store, 1)).toEqual(await charge(model.store, 1));
  });
  await fc.assert(property, { seed: 13, numRuns: 40 });
});

test('a charge whose reply was lost is not sent again', async () => {
  const rig = await openBreakable([policy([limit()])], 1500);
  await rig.call();
  rig.proxy.dropReplies();
  const reply = rig.call({ cost: 5 });
  await eventually(async () => expect(await rig.other.used()).toEqual({ main: 6 }));
  await rig.cut();
  expect(await reply).toMatchObject({ status: 200 });
  await rig.call({ cost: 2 });
  await rig.restore();
  expect(await rig.used()).toEqual({ main: 8 });
  await eventually(() => expect(rig.writeBacks).toEqual({ reply_lost: 5, written: 2 }));
});

test('nor is a write-back whose reply was lost', async () => {
  const rig = await openBreakable([policy([limit()])], 1500);
  await rig.cut();
  await rig.call({ cost: 5 });
  void rig.proxy.whenSent('addLate', () => rig.proxy.dropReplies());
  rig.proxy.restore();
  await eventually(async () => expect(await rig.other.used()).toEqual({ main: 5 }));
  await rig.cut();
  await eventually(() => expect(rig.writeBacks).toEqual({ reply_lost: 5 }));
  await rig.restore();
  expect(await rig.used()).toEqual({ main: 5 });
});

test.each([
  ['reached Redis too late to run is written back', 'holdRequests', { written: 5 }],
  ['ran, and whose reply came too late, is not', 'holdReplies', { reply_lost: 5 }],
] as const)('a charge that %s', async (_, fault, writeBacks) => {
  const rig = await openBreakable([policy([limit()])], 1000);
  await rig.call();
  rig.proxy[fault]();
  expect((await rig.call({ cost: 5 })).decision.usages).toMatchObject([{ local: true }]);
  // The deadline is in whole milliseconds, and Redis's clock must be past it.
  await setTimeout(20);
  rig.proxy.restore();
  await eventually(() => expect(rig.writeBacks).toEqual(writeBacks));
  expect(await rig.other.used()).toEqual({ main: 6 });
});

test('a replica that stops writes back first, or says how much it could not', async () => {
  const rig = await openBreakable([policy([limit()])]);
  await rig.cut();
  await rig.call({ cost: 5 });
  expect(await rig.meter.close(20)).toBe(5);
  await rig.call({ cost: 2 });
  rig.proxy.restore();
  expect(await rig.meter.close(20_000)).toBe(0);
  expect(await rig.other.used()).toEqual({ main: 2 });
});

test('what does not fit in memory is counted, and the rest is written', async () => {
  const { store, time } = await openRedisStore(redis.url);
  const results: string[] = [];
  const writeBack = new WriteBack({
    counters: store.counters,
    late: store.counters.late!,
    clock: () => time.nowMs,
    observer: (result, units) => results.push(...Array(units).fill(result)),
    bounds: { counters: 1000, parts: 1005 },
  });
  const shape = { id: 'id', algorithm: 'SlidingWindow', limit: 20, capacity: 20, windowMs: MINUTE, alignment: 0 };
  const add = (callerHash: string, ageMs: number) =>
    writeBack.add({ counter: { ...shape, callerHash } as Counter, delta: 1, receipt: time.nowMs - ageMs });
  for (let i = 0; i < 1010; i++) add(`slot${i}`, 100);
  for (let i = 0; i < 8; i++) add('slot0', i);
  await eventually(() => expect(tally(results)).toEqual({ full: 13, written: 1005 }));
});

test('on a Cluster, a shard that takes no writes gets its units later, and none of a request that another refused', async () => {
  const cluster = await startCluster();
  const timed = await openRedisStore(cluster.url);
  const rig = await openRig([policy([limit(), limit({ name: 'shared', limit: 5, key: "'all'" })])], timed);
  const shardsOf = async (sub: string) => {
    const { usages } = (await rig.call({ claims: { sub }, cost: 0 })).decision;
    return Promise.all(usages.map(({ counter }) => cluster.masterOf(`{${counter.callerHash}}`)));
  };
  let sub = 'a';
  while (new Set(await shardsOf(sub)).size === 1) sub += 'a';
  const [own] = await shardsOf(sub);

  await own!.client.config('SET', 'min-replicas-to-write', 9);
  expect(tally(await rig.statuses(8, { claims: { sub } }))).toEqual({ 200: 5, 429: 3 });
  await own!.client.config('SET', 'min-replicas-to-write', 0);
  await eventually(() => expect(rig.writeBacks).toEqual({ written: 5 }));
  expect(await rig.used({ claims: { sub } })).toEqual({ main: 5, shared: 5 });
});
