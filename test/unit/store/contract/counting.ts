import { describe, expect, test } from 'vitest';
import { ALGORITHMS } from '../../../../src/store/counters.js';
import { policy } from '../../quota/rig.js';
import { tally } from '../../../support/index.js';
import { DAY, limit, SECOND, type Open } from './backend.js';

export function countingContract(open: Open) {
  describe.each(ALGORITHMS)('%s', (algorithm) => {
    test('admits exactly its limit of concurrent calls, for each caller', async () => {
      const rig = await open([policy([limit(algorithm, { limit: 100 })])]);
      const calls = Array.from({ length: 300 }, async (_, i) => {
        const sub = i % 2 ? 'alice' : 'bob';
        return `${sub} ${(await rig.call({ claims: { sub } })).status}`;
      });
      expect(tally(await Promise.all(calls))).toEqual({
        'alice 200': 100,
        'alice 429': 50,
        'bob 200': 100,
        'bob 429': 50,
      });
    });

    test('does not count refusals, so a raised limit gives the difference at once', async () => {
      const rig = await open([policy([limit(algorithm)])]);
      expect(tally(await rig.statuses(15))).toEqual({ 200: 10, 429: 5 });
      rig.reload([policy([limit(algorithm, { limit: 20 })])]);
      expect(tally(await rig.statuses(15))).toEqual({ 200: 10, 429: 5 });
    });

    test('charges no other limit when it refuses, in whichever slot', async () => {
      const others = ALGORITHMS.flatMap((other, i) => [
        limit(other, { name: `own${i}` }),
        limit(other, { name: `shared${i}`, key: `'tenant-${i}'` }),
      ]);
      for (const key of [undefined, "'everybody'"]) {
        const rig = await open([policy([...others, limit(algorithm, { limit: 2, key })])]);
        expect(await rig.statuses(3)).toEqual([200, 200, 429]);
        const refused = await rig.call();
        expect(Object.values(refused.used)).toEqual(Array(7).fill(2));
        expect(refused.headers).toMatchObject({ 'x-own0-ratelimit-remaining': '8', 'x-ratelimit-limit': '2' });
        expect(await rig.used()).toEqual(refused.used);
      }
    });

    test('a cost of 0 and a dry run only read, and a cost above the limit can never pass', async () => {
      const rig = await open([policy([limit(algorithm)])]);
      expect(await rig.call({ cost: 11 })).toMatchObject({ code: 'cost_exceeds_limit', retryAfter: undefined });
      expect(await rig.call({ cost: 10, dryRun: true })).toMatchObject({ status: 200 });
      expect(await rig.call({ cost: 10 })).toMatchObject({ status: 200, remaining: 0 });
      expect(await rig.call({ cost: 0 })).toMatchObject({ status: 200, used: { main: 10 } });
    });

    test('counts to the unit at 10¹²', async () => {
      const rig = await open([policy([limit(algorithm, { limit: 1e12, window: '30d' })])]);
      for (let round = 0; round < 3; round++) {
        expect(await rig.call({ cost: 1e12 - 1 })).toMatchObject({ status: 200, remaining: 1 });
        expect(await rig.statuses(2)).toEqual([200, 429]);
        rig.advance(31 * DAY);
      }
    });

    test('gives nothing back when the clock steps back', async () => {
      const rig = await open([policy([limit(algorithm)])]);
      await rig.call({ cost: 9 });
      rig.advance(-DAY);
      expect(await rig.statuses(2)).toEqual([200, 429]);
      rig.advance(DAY + 5 * SECOND);
      expect(await rig.used()).toEqual({ main: 10 });
    });

    test('Warn and Audit refuse nothing, and count what they would have admitted', async () => {
      const trials = [limit(algorithm, { action: 'Warn' }), limit(algorithm, { name: 'quiet', action: 'Audit' })];
      const rig = await open([policy([...trials, limit(algorithm, { name: 'real', limit: 100 })])]);
      expect((await rig.call({ cost: 8 })).headers.warning).toBeUndefined();
      const over = await rig.call({ cost: 3 });
      expect(over).toMatchObject({ status: 200, used: { main: 8, quiet: 8, real: 11 } });
      expect(over.decision.usages.map(({ result }) => result)).toEqual(['warned', 'audited', 'allowed']);
      expect(over.headers.warning).toBe('299 - "the limit main is used up"');
      expect(JSON.stringify(over.headers)).not.toContain('quiet');
    });

    test('another window is another counter, and a reset empties one', async () => {
      const rig = await open([policy([limit(algorithm)])]);
      const { decision } = await rig.call({ cost: 4 });
      rig.reload([policy([limit(algorithm, { window: '2m' })])]);
      expect(await rig.used()).toEqual({ main: 0 });
      rig.reload([policy([limit(algorithm)])]);
      expect(await rig.used()).toEqual({ main: 4 });
      await rig.store.counters.reset(decision.usages.map(({ counter }) => counter));
      expect(await rig.used()).toEqual({ main: 0 });
    });
  });
}
