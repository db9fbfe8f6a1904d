import { expect, test } from 'vitest';
import { ALGORITHMS } from '../../../../src/store/counters.js';
import { plan, policy, SETTLE, sso } from '../../quota/rig.js';
import { limit, type Open } from './backend.js';

const on = (tier: string, cost = 1) => ({ claims: { tier }, cost });

export function planChangeContract(open: Open) {
  const openPlans = (algorithm: string) =>
    open([
      sso({ plan: 'claims.tier' }),
      policy(),
      plan('small', [limit(algorithm, { settle: SETTLE })]),
      plan('large', [limit(algorithm, { limit: 100, settle: SETTLE })]),
    ]);

  test.each(ALGORITHMS)(
    '%s: an upgrade applies at once, keeps usage, and lets earlier calls settle',
    async (algorithm) => {
      const rig = await openPlans(algorithm);
      const { ticket } = await rig.call(on('small', 10));
      expect(await rig.statuses(1, on('small'))).toEqual([429]);
      expect(await rig.call(on('large', 50))).toMatchObject({ status: 200, remaining: 40 });
      await rig.settle(ticket, 503);
      expect(await rig.used(on('large'))).toEqual({ main: 50 });
    },
  );

  test.each(ALGORITHMS)('%s: a downgrade applies at once, and going back gains nothing', async (algorithm) => {
    const rig = await openPlans(algorithm);
    await rig.call(on('large', 90));
    const retryAfter = algorithm === 'TokenBucket' ? 6 : 60;
    expect(await rig.call(on('small'))).toMatchObject({ status: 429, remaining: 0, retryAfter });
    expect(await rig.call(on('large'))).toMatchObject({ status: 200, remaining: 9 });
  });
}
