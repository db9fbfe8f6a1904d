import { describe, expect, test } from 'vitest';
import { ALGORITHMS } from '../../../../src/store/counters.js';
import { policy, SETTLE } from '../../quota/rig.js';
import { limit, MINUTE, SECOND, type Open } from './backend.js';

export function settlingContract(open: Open) {
  describe.each(ALGORITHMS)('settling a %s', (algorithm) => {
    const own = limit(algorithm, { settle: SETTLE });

    test('refunds once, and only the limits that settle, in whichever slot', async () => {
      const rig = await open([
        policy([own, { ...own, name: 'shared', key: "'all'" }, limit(algorithm, { name: 'flat' })]),
      ]);
      const tickets = [];
      for (const cost of [2, 3, 4]) tickets.push((await rig.call({ cost })).ticket);
      expect(await rig.settle(tickets[1]!, 503)).toMatchObject(Array(2).fill({ result: 'settled', delta: -3 }));
      expect(await rig.settle(tickets[1]!, 503)).toEqual([{ result: 'repeated' }]);
      await rig.settle(tickets[2]!, 200, { 'x-cost': '1' });
      expect(await rig.used()).toEqual({ main: 3, shared: 3, flat: 9 });
    });

    test('charges a debt past the limit, which stays until time clears it', async () => {
      const rig = await open([policy([own])]);
      await rig.settle((await rig.call()).ticket, 200, { 'x-cost': '25' });
      const retryAfter = algorithm === 'TokenBucket' ? 96 : 60;
      expect(await rig.call()).toMatchObject({ status: 429, remaining: 0, used: { main: 25 }, retryAfter });
      rig.advance(retryAfter * SECOND - 1);
      expect(await rig.statuses(1)).toEqual([429]);
      rig.advance(1);
      expect(await rig.statuses(1)).toEqual([200]);
    });

    test('refunds nothing to a later window', async () => {
      const rig = await open([policy([own])]);
      const { ticket } = await rig.call({ cost: 5 });
      rig.advance(MINUTE);
      await rig.call({ cost: 7 });
      expect(await rig.settle(ticket, 503)).toMatchObject([{ result: 'settled', delta: 0 }]);
      expect(await rig.used()).toEqual({ main: 7 });
    });

    test('debts never wrap around into credit', async () => {
      const rig = await open([policy([own])]);
      const calls = await Promise.all([rig.call(), rig.call(), rig.call()]);
      for (const { ticket } of calls) await rig.settle(ticket, 200, { 'x-cost': String(1e12) });
      expect(await rig.call()).toMatchObject({ status: 429, used: { main: 2 ** 40 - 1 } });
    });
  });
}
