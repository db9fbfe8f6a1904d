import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, onTestFinished, test } from 'vitest';
import { eventually, inParallel, startRedis, startTcpProxy, tally } from '../../support/index.js';
import { startSeatStack, type SeatStack, type SeatStackOptions } from '../../support/seat-stack.js';

const LIMIT = 4;
const REPLICAS = 2;
const LEASE_MS = 15_000;
const MARGIN_MS = 3000;

async function start(options: Partial<SeatStackOptions>, limit: object = {}) {
  const stack = await startSeatStack({ replicas: REPLICAS, ...options, limit: { limit: LIMIT, ...limit } });
  onTestFinished(() => stack.stop());
  return stack;
}

async function everySeatComesBack(stack: SeatStack): Promise<void> {
  const allAdmitted = async () => (await inParallel(LIMIT, LIMIT, () => stack.status('/600'))).every((s) => s === 200);
  await eventually(allAdmitted, { timeoutMs: LEASE_MS + MARGIN_MS, what: 'every seat to come back' });
}

/**
 * Keeps a stream and a WebSocket open while one caller asks for far more seats than there are, and hangs up on every
 * fifth call. Afterwards every seat must be back within a lease. Returns the most requests that the upstream had open.
 */
async function peakDuring(stack: SeatStack, faults: () => Promise<unknown>): Promise<number> {
  const hangUps = [await stack.openStream(), await stack.openWebSocket()];
  let running = true;
  const traffic = inParallel(4 * LIMIT, 4 * LIMIT, async (lane) => {
    for (let call = lane; running; call++) {
      const signal = AbortSignal.timeout(call % 5 === 0 ? 20 + ((call * 37) % 300) : 5000);
      await stack.status(`/${100 + ((call * 53) % 400)}`, signal).catch(() => undefined);
      await sleep(100);
    }
  });
  try {
    await eventually(() => stack.counts.peak >= LIMIT, { what: 'the seats to fill' });
    await faults();
  } finally {
    running = false;
  }
  await traffic;
  for (const hangUp of hangUps) hangUp();
  const { peak } = stack.counts;
  await everySeatComesBack(stack);
  return peak;
}

/** Envoy sends all of a worker's entries to one replica. */
async function logHolder({ replicas }: SeatStack): Promise<number> {
  const updates = () => Promise.all(replicas.map((replica) => replica.metric('tollgate_seat_updates_total')));
  const before = await updates();
  const holder = async () => (await updates()).findIndex((count, i) => count > before[i]);
  await eventually(async () => (await holder()) >= 0, { what: 'a log entry', intervalMs: 200 });
  return holder();
}

describe.each(['gRPC', 'HTTP'] as const)('in %s mode', (mode) => {
  test('1,000 calls one after another pass under a limit of 1', async () => {
    const stack = await start({ mode, redis: await startRedis() }, { limit: 1 });
    expect(tally(await inParallel(1000, 1, () => stack.status()))).toEqual({ 200: 1000 });
  });

  test('a stream and a WebSocket keep their seats past the lease', async () => {
    const stack = await start({ mode, redis: await startRedis() }, { limit: 2 });
    const hangUps = [await stack.openStream(), await stack.openWebSocket()];
    await sleep(LEASE_MS + MARGIN_MS);
    expect([await stack.status(), stack.counts.open]).toEqual([429, 2]);
    for (const hangUp of hangUps) hangUp();
    await eventually(async () => (await stack.updates('freed')) === 2);
  });

  test('the limit holds past the lease while the replica with the log is killed, then frozen', async () => {
    const stack = await start({ mode, redis: await startRedis() });
    const peak = await peakDuring(stack, async () => {
      await stack.restartReplica(await logHolder(stack));
      await stack.envoy.waitForHealthy();
      const frozen = stack.replicas[await logHolder(stack)];
      await frozen.signal('SIGSTOP');
      await sleep(LEASE_MS + MARGIN_MS);
      await frozen.signal('SIGCONT');
      await sleep(1000);
    });
    expect(peak).toBe(LIMIT);
  });
});

test('the limit holds when Envoy is killed, and its seats come back', async () => {
  const stack = await start({ redis: await startRedis() });
  expect(await peakDuring(stack, () => stack.restartEnvoy())).toBe(LIMIT);
});

test.each([
  ['Deny', LIMIT],
  ['Local', LIMIT * (REPLICAS + 1)],
])('while Redis is away, %s keeps at most %i open', async (onStoreFailure, bound) => {
  const proxy = await startTcpProxy(await startRedis());
  const stack = await start({ redis: proxy }, { onStoreFailure });
  const peak = await peakDuring(stack, async () => {
    proxy.cut();
    await sleep(3000);
    proxy.restore();
    await sleep(2000);
  });
  expect(peak).toBeLessThanOrEqual(bound);
});

test('while Redis is away for longer than a lease, Local admits the limit on each replica in each lease', async () => {
  const proxy = await startTcpProxy(await startRedis());
  const stack = await start({ redis: proxy });
  const hangUps = await inParallel(LIMIT, 1, () => stack.openStream());
  proxy.cut();
  for (const endMs = performance.now() + LEASE_MS + MARGIN_MS; performance.now() < endMs; await sleep(100)) {
    const caller = new AbortController();
    hangUps.push(() => caller.abort());
    stack.status('/stream', caller.signal).catch(() => undefined);
  }
  const leasesBegun = 2;
  expect(stack.counts.peak).toBeGreaterThan(LIMIT);
  expect(stack.counts.peak).toBeLessThanOrEqual(LIMIT + LIMIT * REPLICAS * leasesBegun);
  proxy.restore();
  for (const hangUp of hangUps) hangUp();
  await everySeatComesBack(stack);
});

test('when Redis loses the seats, at most twice the limit is open, and a stream takes its seat again', async () => {
  const redis = await startRedis();
  const stack = await start({ redis });
  const peak = await peakDuring(stack, async () => {
    await redis.client.flushall();
    await sleep(5000 + MARGIN_MS);
    expect(stack.counts.peak).toBeLessThanOrEqual(2 * LIMIT);
    stack.counts.peak = 0;
    await sleep(2000);
  });
  expect(peak).toBeLessThanOrEqual(LIMIT);
});
