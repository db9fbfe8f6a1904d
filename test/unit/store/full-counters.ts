import type { Redis } from 'ioredis';
import type { Algorithm, Counter } from '../../../src/store/counters.js';
import type { TimedStore } from './stores.js';

let made = 0;

/** A new counter, whose key is as long as a real one. */
export function newCounter(algorithm: Algorithm, limit: number, windowMs: number): Counter {
  const callerHash = String(made++).padStart(22, 's');
  return { callerHash, id: 'i'.repeat(16), algorithm, limit, windowMs, capacity: limit, alignment: 0 };
}

export function charge({ store }: TimedStore, counters: Counter[], cost: number) {
  const debits = counters.map((counter) => ({ counter, cost, enforced: true }));
  return store.counters.charge({ debits, nonce: undefined, dryRun: false });
}

/** Charges `cost` every `gapMs`, and fails if that is ever refused. */
export async function chargeEvenly(timed: TimedStore, counter: Counter, calls: number, cost: number, gapMs: number) {
  for (let i = 0; i < calls; i++) {
    timed.time.nowMs += gapMs;
    const { outcome } = await charge(timed, [counter], cost);
    if (outcome !== 'admitted') throw new Error(`call ${i} was ${outcome}`);
  }
}

/** What Redis says that a counter takes, its key included. */
export async function bytesOf(client: Redis, { callerHash }: Counter): Promise<number> {
  const [key] = await client.keys(`*{${callerHash}}*`);
  return Number(await client.call('MEMORY', 'USAGE', key!, 'SAMPLES', 0));
}
