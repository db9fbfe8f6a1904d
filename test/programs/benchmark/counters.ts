// What counters cost Redis. `node --import tsx test/programs/benchmark/counters.ts` prints the figures of docs/algorithms.md.
import { cpus } from 'node:os';
import type { Algorithm } from '../../../src/store/counters.js';
import { bytesOf, charge, chargeEvenly, newCounter } from '../../unit/store/full-counters.js';
import { openRedisStore } from '../../unit/store/stores.js';
import { startRedis, stopAll } from '../../support/index.js';

const WINDOW_MS = 3_600_000;
const ROUNDS = 60;
const CALLS = 20;
const FULL_COUNTERS: [Algorithm, number][] = [
  ['SlidingWindow', 200],
  ['SlidingWindow', 2000],
  ['SlidingWindow', 20_000],
  ['SlidingWindow', 5_000_000],
  ['TokenBucket', 5_000_000],
  ['FixedWindow', 5_000_000],
];

const { url, client } = await startRedis();

/**
 * Microseconds in each script, for each piece of work. Redis times scripts by the wall clock, so the pieces take turns
 * in short rounds, and each is given its quietest.
 */
async function microseconds(works: (() => Promise<unknown>)[]): Promise<number[]> {
  const lowest = works.map(() => Infinity);
  for (let round = 0; round < ROUNDS; round++) {
    for (const [i, work] of works.entries()) {
      await client.config('RESETSTAT');
      for (let call = 0; call < CALLS; call++) await work();
      const [, perCall] = /cmdstat_evalsha:.*?usec_per_call=([\d.]+)/.exec(await client.info('commandstats'))!;
      lowest[i] = Math.min(lowest[i]!, Number(perCall));
    }
  }
  return lowest;
}

/** In a full log each admitted call drops one entry and adds one. */
async function fill([algorithm, limit]: [Algorithm, number]) {
  const timed = await openRedisStore(url, { prefix: 'tollgate' });
  const counter = newCounter(algorithm, limit, WINDOW_MS);
  const entries = limit <= 2048 ? limit : 1000;
  const spend = (calls: number) => chargeEvenly(timed, counter, calls, limit / entries, WINDOW_MS / entries);
  await spend(entries);
  return {
    cells: [algorithm, ...[limit, await bytesOf(client, counter)].map((number) => number.toLocaleString('en'))],
    admit: () => spend(1),
    useUp: async () => charge(timed, [counter], limit - (await charge(timed, [counter], 0)).statuses[0]!.used),
    refuse: () => charge(timed, [counter], 1),
  };
}

const printRow = (...cells: unknown[]) => console.log(`| ${cells.join(' | ')} |`);

async function measureFullCounters() {
  const counters = await Promise.all(FULL_COUNTERS.map(fill));
  const admitted = await microseconds(counters.map(({ admit }) => admit));
  for (const { useUp } of counters) await useUp();
  const refused = await microseconds(counters.map(({ refuse }) => refuse));
  printRow('Algorithm', 'Limit', 'Bytes', 'µs, admitted', 'µs, refused');
  counters.forEach(({ cells }, i) => printRow(...cells, admitted[i]!.toFixed(1), refused[i]!.toFixed(1)));
}

/** The limits and callers of `npm run bench`. */
async function measureBatches() {
  const timed = await openRedisStore(url, { testClock: undefined });
  const callers = Array.from({ length: 1000 }, () => [
    newCounter('SlidingWindow', 2000, 60_000),
    newCounter('SlidingWindow', 1_000_000, 86_400_000),
  ]);
  let next = 0;
  const batchOf = (size: number) => () =>
    Promise.all(Array.from({ length: size }, () => charge(timed, callers[next++ % callers.length]!, 1)));
  const sizes = [1, 8, 32];
  await batchOf(3 * callers.length)();
  const perScript = await microseconds(sizes.map(batchOf));
  console.log('\nA minute and a day limit, both sliding:\n');
  printRow('Checks in a script', 'µs a check');
  sizes.forEach((size, i) => printRow(size, (perScript[i]! / size).toFixed(1)));
}

try {
  console.log(`Redis ${/redis_version:(\S+)/.exec(await client.info('server'))![1]} on ${cpus()[0]?.model}\n`);
  await measureFullCounters();
  await measureBatches();
} finally {
  await stopAll();
}
