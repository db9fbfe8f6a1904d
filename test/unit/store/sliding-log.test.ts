import { expect, test } from 'vitest';
import { startRedis } from '../../support/index.js';
import { bytesOf, charge, chargeEvenly, newCounter } from './full-counters.js';
import { openRedisStore } from './stores.js';

const { url, client } = await startRedis();
const timed = await openRedisStore(url, { prefix: 'tollgate' });
const HOUR = 3_600_000;

async function commandsDuring(work: () => Promise<unknown>): Promise<number> {
  await client.config('RESETSTAT');
  await work();
  const counts = (await client.info('commandstats')).matchAll(/cmdstat_(?:l\w+|rpush|del|pexpireat):calls=(\d+)/g);
  return [...counts].reduce((sum, [, calls]) => sum + Number(calls), 0);
}

test('a log takes at most 256 bytes and 16 a request, and no limit or debt takes it past 64 KB', async () => {
  // The longest log: all its exact entries, then a debt in every step of a window that has the most steps.
  const counter = newCounter('SlidingWindow', 2048, 7999);
  let logged = 0;
  for (const size of [1, 2, 3, 5, 8, 13, 21, 43, 86, 171, 200, 342, 700, 2048]) {
    await chargeEvenly(timed, counter, size - logged, 1, 1);
    logged = size;
    expect(await bytesOf(client, counter), `${size} requests`).toBeLessThanOrEqual(256 + 16 * size);
  }
  for (let step = 0; step < 840; step++) {
    timed.time.nowMs += 7;
    await timed.store.counters.adjust([{ counter, delta: 1e6, receipt: 0 }]);
  }
  expect(await bytesOf(client, counter)).toBeLessThanOrEqual(65_536);
});

test('a full log of 5,000,000 is small, and neither a cost nor a pause makes a call walk it', async () => {
  const counter = newCounter('SlidingWindow', 5_000_000, HOUR);
  await chargeEvenly(timed, counter, 1250, 4000, HOUR / 1250);
  expect(await bytesOf(client, counter)).toBeLessThan(16_384);
  expect(await commandsDuring(() => charge(timed, [counter], 4_000_000))).toBeLessThan(25);
  timed.time.nowMs += 0.9 * HOUR;
  expect(await commandsDuring(() => chargeEvenly(timed, counter, 1, 4_000_000, 0))).toBeLessThan(25);
  expect(await bytesOf(client, counter)).toBeLessThan(2048);
});

test('a log counts exactly the requests that are left, however many a pause has expired', async () => {
  const LOGGED = 15;
  for (let expired = 0; expired <= LOGGED; expired++) {
    const counter = newCounter('SlidingWindow', 100, HOUR);
    const startMs = timed.time.nowMs;
    for (let i = 1; i <= LOGGED; i++) {
      timed.time.nowMs = startMs + i;
      await charge(timed, [counter], 1);
    }
    timed.time.nowMs = startMs + HOUR + expired;
    const used = async () => (await charge(timed, [counter], 1)).statuses[0]!.used;
    expect([await used(), await used()]).toEqual([LOGGED - expired + 1, LOGGED - expired + 2]);
  }
});

test('refunded requests leave nothing in the log', async () => {
  const counter = newCounter('SlidingWindow', 5, HOUR);
  await charge(timed, [counter], 1);
  const before = await bytesOf(client, counter);
  for (let i = 0; i < 30; i++) {
    timed.time.nowMs += 10;
    const { receipt } = (await charge(timed, [counter], 2)).statuses[0]!;
    await timed.store.counters.adjust([{ counter, delta: -2, receipt }]);
  }
  expect(await bytesOf(client, counter)).toBe(before);
});

test('the expiry stays beyond the newest entry', async () => {
  const live = await openRedisStore(url, { testClock: undefined });
  const counter = newCounter('SlidingWindow', 2000, 1600);
  const startMs = Date.now();
  // Several steps of the expiry pass on Redis's own clock, which no test can move.
  while (Date.now() < startMs + 350) {
    const { nowMs } = await charge(live, [counter], 1);
    const [key] = await client.keys(`${live.prefix}:*`);
    expect(await client.call('PEXPIRETIME', key!)).toBeGreaterThan(nowMs + 1600 + 1000);
  }
});
