import { expect, test } from 'vitest';
import { plan, policy } from '../../quota/rig.js';
import { resource } from '../../../support/index.js';
import { DAY, HOUR, limit, MINUTE, SECOND, type Open } from './backend.js';

export function timingContract(open: Open) {
  test('a sliding window gives each unit back one window later, to the millisecond', async () => {
    const rig = await open([policy([limit('SlidingWindow')])]);
    rig.advance(7);
    for (let i = 0; i < 10; i++) {
      await rig.call();
      rig.advance(5 * SECOND);
    }
    expect(await rig.call()).toMatchObject({ status: 429, reset: 10, retryAfter: 10 });
    expect(await rig.call({ cost: 7 })).toMatchObject({ status: 429, reset: 10, retryAfter: 40 });
    rig.advance(40 * SECOND - 1);
    expect(await rig.call({ cost: 7 })).toMatchObject({ status: 429, remaining: 6, retryAfter: 1 });
    rig.advance(1);
    expect(await rig.call({ cost: 7 })).toMatchObject({ status: 200, remaining: 0 });
  });

  test('above 2,048 a sliding window is up to a thousandth late, and never early', async () => {
    const rig = await open([
      policy([limit('SlidingWindow', { limit: 2049 }), limit('SlidingWindow', { name: 'exact', limit: 2048 })]),
    ]);
    rig.advance(1);
    await rig.call();
    rig.advance(MINUTE + 58);
    expect(await rig.used()).toEqual({ main: 1, exact: 0 });
    rig.advance(1);
    expect(await rig.used()).toEqual({ main: 0, exact: 0 });
  });

  test('a bucket holds its burst, and refills evenly', async () => {
    const rig = await open([policy([limit('TokenBucket', { burst: 3 })])]);
    expect(await rig.statuses(3)).toEqual([200, 200, 200]);
    expect(await rig.call()).toMatchObject({ status: 429, retryAfter: 6, reset: 18 });
    rig.advance(6 * SECOND - 1);
    expect(await rig.statuses(1)).toEqual([429]);
    rig.advance(1);
    expect(await rig.statuses(2)).toEqual([200, 429]);
    rig.advance(DAY);
    expect(await rig.statuses(4)).toEqual([200, 200, 200, 429]);
  });

  test('a rate that does not divide evenly does not drift', async () => {
    const rig = await open([policy([limit('TokenBucket', { limit: 1000, window: '7s' })])]);
    await rig.call({ cost: 1000 });
    let admitted = 0;
    for (let i = 0; i < 70; i++) {
      rig.advance(1100);
      const { remaining } = await rig.call({ cost: 0 });
      if ((await rig.call({ cost: remaining })).status === 200) admitted += remaining;
    }
    expect(admitted).toBe(11_000);
  });

  test('a fixed window starts from the epoch, or from the since of its Consumer', async () => {
    const limits = [limit('FixedWindow'), limit('FixedWindow', { name: 'own', anchor: 'Consumer' })];
    const acme = resource('Consumer', 'acme', { plan: 'paid', since: '2025-03-01T08:15:20Z' });
    const rig = await open([policy(), plan('paid', limits), acme]);
    expect(await rig.call({ consumer: 'acme', cost: 10 })).toMatchObject({ status: 200 });
    rig.advance(20 * SECOND - 1);
    expect(await rig.used({ consumer: 'acme' })).toEqual({ main: 10, own: 10 });
    rig.advance(1);
    expect(await rig.call({ consumer: 'acme' })).toMatchObject({ used: { main: 10, own: 0 }, retryAfter: 40 });
  });

  test('a calendar day has 23 hours when the clocks go forward', async () => {
    const rig = await open([policy([limit('FixedWindow', { window: 'day', timeZone: 'Europe/Paris' })])]);
    rig.time.nowMs = Date.parse('2026-03-29T00:00:00+01:00');
    const { headers } = await rig.call({ cost: 10 });
    expect(headers).toMatchObject({ 'ratelimit-policy': '"main";q=10;w=82800', 'x-ratelimit-reset': '82800' });
    rig.advance(23 * HOUR - 1);
    expect(await rig.statuses(1)).toEqual([429]);
    rig.advance(1);
    expect(await rig.call()).toMatchObject({ status: 200, remaining: 9, reset: 86_400 });
  });

  test("the store's clock chooses among the calendar periods, and a clock outside them is an error", async () => {
    const rig = await open([policy([limit('FixedWindow', { window: 'day' })])]);
    const { counter } = (await rig.call({ cost: 0 })).decision.usages[0]!;
    const charge = () =>
      rig.store.counters.charge({ debits: [{ counter, cost: 0, enforced: true }], nonce: undefined, dryRun: false });
    rig.advance(-DAY);
    expect((await charge()).statuses[0]!.resetAtMs).toBe(Date.parse('2026-01-05'));
    rig.advance(2 * DAY);
    expect((await charge()).statuses[0]!.resetAtMs).toBe(Date.parse('2026-01-07'));
    rig.advance(DAY);
    await expect(charge()).rejects.toThrow(/calendar period/);
  });
}
