import fc from 'fast-check';
import { expect, test } from 'vitest';
import { MAX_USED } from '../../../src/store/algorithms/algorithm.js';
import { ALGORITHMS, type Charge, type Counter } from '../../../src/store/counters.js';
import { packCharges } from '../../../src/store/redis/counter-codec.js';
import { startRedis } from '../../support/index.js';
import { charge, newCounter } from './full-counters.js';
import { openMemoryStore, openRedisStore, type TimedStore } from './stores.js';

const { url, client } = await startRedis();
const redis = await openRedisStore(url);
const MINUTE = 60_000;

const chargeOf = (counter: Counter, cost: number, overdraws = false): Charge => ({
  debits: [{ counter, cost, enforced: true, overdraws }],
  nonce: undefined,
  dryRun: false,
});
const together = ({ store }: TimedStore, charges: Charge[]) =>
  Promise.all(charges.map((one) => store.counters.charge(one)));

test('a batch with runs of like charges gives what the in-process store gives', async () => {
  const debit = fc.record({
    algorithm: fc.constantFrom(...ALGORITHMS),
    limit: fc.constantFrom(2, 5),
    cost: fc.nat(3),
    enforced: fc.boolean(),
  });
  const run = fc.record({
    debits: fc.array(debit, { minLength: 1, maxLength: 3 }),
    singleUse: fc.boolean(),
    dryRun: fc.boolean(),
    callers: fc.array(fc.nat(2), { minLength: 1, maxLength: 6 }),
  });
  let trial = 0;
  const property = fc.asyncProperty(fc.array(run, { minLength: 1, maxLength: 8 }), async (runs) => {
    trial++;
    const charges = runs.flatMap(({ debits, singleUse, dryRun, callers }) =>
      callers.map((caller): Charge => {
        const callerHash = `${trial}-${caller}`;
        return {
          debits: debits.map(({ algorithm, limit, ...rest }, i) => ({
            counter: { ...newCounter(algorithm, limit, MINUTE), callerHash, id: `${algorithm}-${i}` },
            ...rest,
          })),
          nonce: singleUse ? { callerHash, id: 'nonce', keepMs: MINUTE } : undefined,
          dryRun,
        };
      }),
    );
    expect(await together(redis, charges)).toEqual(await together(openMemoryStore(), charges));
  });
  await fc.assert(property, { seed: 1, numRuns: 100 });
});

test('like charges are described once', () => {
  const charges = Array.from({ length: 20 }, () => chargeOf(newCounter('SlidingWindow', 5, MINUTE), 1));
  expect(packCharges(charges)).toHaveLength(packCharges(charges.slice(0, 1)).length);
});

test('an overdraft that is cut at the largest usage does not cut the next of its run', async () => {
  const [full, empty] = [newCounter('FixedWindow', 5, MINUTE), newCounter('FixedWindow', 5, MINUTE)];
  const charges = [chargeOf(full, MAX_USED - 1, true), chargeOf(full, 10, true), chargeOf(empty, 10, true)];
  const results = await together(redis, charges);
  expect(results.map(({ statuses }) => statuses[0]!.used)).toEqual([MAX_USED - 1, MAX_USED, 10]);
});

test('a damaged key fails its own charge, and not the others of its run', async () => {
  const counters = Array.from({ length: 3 }, () => newCounter('SlidingWindow', 5, MINUTE));
  const { callerHash, id } = counters[1]!;
  await client.set(`${redis.prefix}:1:{${callerHash}}:${id}`, 'not a list');
  const results = await Promise.allSettled(counters.map((counter) => charge(redis, [counter], 2)));
  const admitted = { value: { outcome: 'admitted', statuses: [{ used: 2 }] } };
  expect(results).toMatchObject([admitted, { reason: { message: expect.stringContaining('WRONGTYPE') } }, admitted]);
});
