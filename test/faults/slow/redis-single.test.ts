import { setTimeout as sleep } from 'node:timers/promises';
import { afterEach, expect, test } from 'vitest';
import { SCRIPTS } from '../../../src/store/redis/scripts.js';
import { eventually, patientEnvoy, replicaInSync, startRedis, startTcpProxy, stopAll } from '../../support/index.js';
import { audit } from '../audit.js';
import {
  codesOf,
  expectStallToPass,
  FULL_CYCLE,
  msUntilNormal,
  NORMAL,
  untilStoreUp,
  WITHOUT_REDIS,
} from '../redis-support.js';
import { startTraffic, startTrafficStack, type Entry } from '../traffic.js';

const TIMEOUT_MS = 300;
const MARGIN_MS = 150;
const args = ['--store-timeout', `${TIMEOUT_MS}ms`];
const longest = (entries: Entry[]) => Math.max(...entries.map(({ tookMs }) => tookMs));

afterEach(stopAll);

test('with Redis killed, frozen or cut off, checks are answered in time, and normal 2 s after it is back', async () => {
  const redis = await startRedis({ config: ['appendonly yes', 'appendfsync no'] });
  const link = await startTcpProxy(redis);
  const stack = await startTrafficStack({ redis: link, replicas: 2, args });
  const callsWaitedFor = () =>
    Promise.all(stack.replicas.map(({ metric }) => metric('tollgate_store_duration_seconds_count')));
  const faults = {
    killed: [redis.kill, redis.restart],
    frozen: [redis.freeze, redis.thaw],
    'cut off in silence': [link.holdRequests, link.restore],
  };

  for (const [fault, [begin, end]] of Object.entries(faults)) {
    const traffic = await startTraffic(stack);
    await traffic.next(FULL_CYCLE / 2);
    await begin();
    const begunAt = performance.now();
    await untilStoreUp(stack, 0);
    const known = await traffic.next(FULL_CYCLE);
    const callsBefore = await callsWaitedFor();
    known.push(...(await traffic.next(FULL_CYCLE)));
    expect(await callsWaitedFor(), `${fault}: calls in a known outage`).toEqual(callsBefore);
    expect(codesOf(known), fault).toEqual(WITHOUT_REDIS);
    for (const { probe } of stack.replicas) expect([await probe('/livez'), await probe('/readyz')]).toEqual([200, 200]);

    const during = traffic.record.filter(({ sentAt }) => sentAt > begunAt + 20);
    await end();
    const recoveryMs = await msUntilNormal(traffic);
    const record = await traffic.stop();
    const slowestMs = longest(record);
    // A forged token never reaches Redis, so its time is what Envoy, this test and the machine add.
    const noiseMs = 2 * longest(record.filter(({ kind }) => kind === 'forged'));
    console.log(`${fault}: slowest answer ${slowestMs.toFixed()} ms, normal after ${recoveryMs.toFixed()} ms`);
    expect(slowestMs, fault).toBeLessThan(TIMEOUT_MS + MARGIN_MS + noiseMs);
    expect(recoveryMs, fault).toBeLessThan(2000);
    const { charged } = await audit(record, redis.client, { outages: 2 });
    // Of the requests in the outage, Redis gets only the admitted ones, by the write-back.
    const writtenBack = charged.filter((entry) => during.includes(entry));
    expect(new Set(writtenBack.map(({ status }) => status)), fault).toEqual(new Set([200]));
  }
});

test('after --store-stale without Redis nobody is admitted, and an empty Redis is in use within 2 s', async () => {
  const stack = await startTrafficStack({ args: [...args, '--store-stale', '2s'] });
  const traffic = await startTraffic(stack, { kinds: ['allow', 'key', 'deny', 'forged'] });
  await stack.redis.kill();
  await untilStoreUp(stack, 0);
  expect(codesOf(await traffic.next(20))).toMatchObject({ allow: ['ok'], key: ['ok'] });
  await sleep(2000);
  expect(codesOf(await traffic.next(20))).toMatchObject({ allow: ['unavailable'], key: ['unavailable'] });
  expect(await stack.tollgate.probe('/readyz')).toBe(200);

  await stack.redis.restart();
  expect(await msUntilNormal(traffic)).toBeLessThan(2000);
  await audit(await traffic.stop(), stack.redis.client, { outages: 1, losses: 1 });
});

// As behind a managed service's endpoint: the address moves, and the connections to the old master stay open.
test.each(['yes', 'no'])(
  'a demoted master (replica-serve-stale-data %s) is left within 5 s of its address leading to the new one',
  async (servesStale) => {
    const old = await startRedis({ config: [`replica-serve-stale-data ${servesStale}`] });
    const promoted = await startRedis({ config: [`replicaof 127.0.0.1 ${old.port}`] });
    await replicaInSync(promoted);
    const address = { port: old.port };
    const stack = await startTrafficStack({ redis: await startTcpProxy(address), args });
    const traffic = await startTraffic(stack);

    // A master that it cannot reach keeps it stale.
    const nowhere = await startTcpProxy(promoted);
    nowhere.cut();
    await old.client.replicaof('127.0.0.1', nowhere.port);
    await untilStoreUp(stack, 0);
    expect(codesOf(await traffic.next(FULL_CYCLE))).toMatchObject({ key: ['ok'], deny: ['unavailable'] });

    await promoted.client.replicaof('NO', 'ONE');
    address.port = promoted.port;
    expect(await msUntilNormal(traffic)).toBeLessThan(5000);
    await audit(await traffic.stop(), promoted.client, { outages: 1 });
  },
);

test('a stall of our own, with a charge under way, is logged and counted, and not held against Redis', async () => {
  const redis = await startRedis();
  const link = await startTcpProxy(redis);
  const stack = await startTrafficStack({
    redis: link,
    args: ['--store-timeout', '1s'],
    envoy: { edit: patientEnvoy },
  });
  const traffic = await startTraffic(stack);
  await expectStallToPass(stack, traffic, async (stop) => {
    // The pauses let the replica set its timer, which it does after sending, and then come to a halt.
    await link.whenSent(SCRIPTS.charge.sha1, link.holdReplies);
    await sleep(20);
    await stop();
    await sleep(100);
    link.restore();
  });
  const line = await eventually(() => stack.tollgate.logs().find(({ stalledMs }) => stalledMs > 1000) ?? false);
  expect(line.cpuMs).toBeLessThan(line.stalledMs / 2);

  const record = await traffic.stop();
  expect(codesOf(record)).toEqual(NORMAL);
  await audit(record, redis.client);
});
