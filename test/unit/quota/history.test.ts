import { describe, expect, onTestFinished, test } from 'vitest';
import { resource, startCluster, startRedis } from '../../support/index.js';
import { openMemoryStore, openRedisStore, START_MS } from '../store/stores.js';
import { billed, DAY, HOUR, listAll, periodsOf } from './history-support.js';
import { openRig, plan, policy, SETTLE, sso } from './rig.js';

const [redis, cluster] = await Promise.all([startRedis(), startCluster()]);
const at = (time: string) => Date.parse(time);

async function openOn(url: string) {
  const timed = await openRedisStore(url);
  onTestFinished(() => timed.store.close());
  return timed;
}

describe.each([
  ['the in-process store', async () => openMemoryStore()],
  ['Redis', () => openOn(redis.url)],
  ['a Cluster', () => openOn(cluster.url)],
])('history on %s', (_, openStore) => {
  const open = async (...resources: Parameters<typeof openRig>[0]) => openRig(resources, await openStore());

  test('bills what was admitted, counts what was refused, and ignores a dry run', async () => {
    const rig = await open(policy([billed()]));
    await rig.statuses(5, { cost: 3 });
    await rig.call({ dryRun: true });
    await rig.call({ cost: 11 });
    const totals = { plan: '', included: 10, used: 9, unsettled: 0, over: 0, refused: 3 };
    expect(await periodsOf(rig)).toMatchObject([
      {
        ...totals,
        fromMs: at('2026-01-01Z'),
        toMs: at('2026-02-01Z'),
        days: [{ ...totals, fromMs: at('2026-01-05Z'), toMs: at('2026-01-06Z') }],
      },
    ]);
  });

  test.each(['Warn', 'Audit'])('bills and settles the units past a limit with action %s', async (action) => {
    const rig = await open(policy([billed({ action, settle: SETTLE })]));
    const [fits, past, abandoned] = [
      await rig.call({ cost: 8 }),
      await rig.call({ cost: 5 }),
      await rig.call({ cost: 4 }),
    ];
    expect(await periodsOf(rig)).toMatchObject([{ used: 0, unsettled: 17, over: 0 }]);
    await rig.settle(fits.ticket, 200);
    await rig.settle(past.ticket, 200, { 'x-cost': '7' });
    await rig.settle(past.ticket, 200, { 'x-cost': '7' });
    await rig.settle(abandoned.ticket);
    expect(await periodsOf(rig)).toMatchObject([{ used: 15, unsettled: 4, over: 5 }]);
    expect(await rig.used()).toEqual({ calls: 8 });
  });

  test('puts a late settlement into the period and the day of its charge', async () => {
    const rig = await open(policy([billed({ settle: SETTLE })]));
    rig.time.nowMs = at('2026-01-31T23:59:59Z');
    const { ticket } = await rig.call();
    rig.advance(2000);
    await rig.settle(ticket, 200, { 'x-cost': '12' });
    expect(await periodsOf(rig)).toMatchObject([
      { toMs: at('2026-02-01Z'), used: 12, over: 2, days: [{ fromMs: at('2026-01-31Z'), used: 12, unsettled: 0 }] },
    ]);
  });

  test("cuts the days of the limit's time zone at the ends of an anchored period", async () => {
    const consumer = resource('Consumer', 'acme', { since: '2025-12-29T10:00:00Z' });
    const rig = await open(consumer, policy([billed({ anchor: 'Consumer', timeZone: 'Europe/Paris' })]));
    // The clocks go forward on 29 March, between midnight and the anniversary.
    for (const time of ['03-28T22:59', '03-28T23:00', '03-29T09:00']) {
      rig.time.nowMs = at(`2026-${time}Z`);
      await rig.call({ consumer: 'acme' });
    }
    const periods = await periodsOf(rig, { consumer: 'acme' });
    const span = ({ fromMs, toMs }) => [fromMs, toMs].map((ms) => new Date(ms).toISOString().slice(5, 13)).join(' ');
    expect(periods.map((period) => [span(period), ...period.days.map(span)])).toEqual([
      ['02-28T10 03-29T09', '03-27T23 03-28T23', '03-28T23 03-29T09'],
      ['03-29T09 04-29T09', '03-29T09 03-29T22'],
    ]);
  });

  test('counts a refusal by another limit, in any slot, and bills nothing for it', async () => {
    const shared = { name: 'shared', limit: 2, window: '1h', key: "'everyone'" };
    const org = billed({ name: 'org', key: 'identity.claims.org' });
    const rig = await open(policy([billed(), shared, org]));
    const how = { claims: { org: 'acme' } };
    expect(await rig.statuses(4, how)).toEqual([200, 200, 429, 429]);
    rig.reload([policy([billed({ limit: 2 }), org])]);
    expect(await rig.statuses(1, how)).toEqual([429]);
    for (const name of ['calls', 'org'])
      expect(await periodsOf(rig, how, name)).toMatchObject([{ used: 2, refused: 3, over: 0 }]);
  });

  test('bills neither a replayed token nor a request whose answer fails', async () => {
    const upstreamHeaders = { set: { 'x-share': 'string(1 / quota.calls.remaining)' } };
    const rig = await open(sso({ singleUse: true }), policy([billed({ action: 'Audit' })], { upstreamHeaders }));
    const use = async (jti: string, cost: number) => (await rig.call({ claims: { jti }, cost })).status;
    expect([await use('a', 4), await use('a', 4), await use('b', 6)]).toEqual([200, 401, 500]);
    expect(await periodsOf(rig)).toMatchObject([{ used: 4, refused: 0 }]);
  });

  test('keeps the bill through a reset, and a change of plan', async () => {
    const rig = await open(
      plan('free', [billed()]),
      plan('pro', [billed({ limit: 50, history: 1 })]),
      sso({}, { defaultPlan: 'free' }),
      policy(),
    );
    const { usages } = (await rig.call({ cost: 10 })).decision;
    await rig.store.counters.reset(usages.map(({ counter }) => counter));
    await rig.call({ cost: 3 });
    rig.reload([plan('pro', [billed({ limit: 50, history: 1 })]), sso({}, { defaultPlan: 'pro' }), policy()]);
    await rig.call({ cost: 20 });
    // The period is kept for as long as the more generous plan promised.
    rig.time.nowMs = at('2026-03-15Z');
    expect(await periodsOf(rig)).toMatchObject([{ plan: 'pro', included: 50, used: 33, over: 3 }]);
  });

  test('takes the size from a free request, which opens no period', async () => {
    const rig = await open(policy([billed()]));
    await rig.call({ cost: 0 });
    expect(await periodsOf(rig)).toEqual([]);
    await rig.call();
    rig.reload([policy([billed({ limit: 50 })])]);
    await rig.call({ cost: 0 });
    expect(await periodsOf(rig)).toMatchObject([{ used: 1, included: 50 }]);
  });

  test('keeps exactly the last closed periods', async () => {
    const rig = await open(policy([billed()]));
    await rig.call();
    rig.time.nowMs = at('2026-04-01Z') - 1;
    expect(await periodsOf(rig)).toHaveLength(1);
    rig.advance(1);
    expect(await periodsOf(rig)).toEqual([]);
    expect(await listAll(rig.store)).toEqual([]);
  });

  test('lists each caller once, under its own name, while others arrive', async () => {
    const rig = await open(policy([billed()]));
    const names = ['a\nb', '"q"', '{x}', '=1+1', 'é😀', '0042', ...Array.from({ length: 54 }, (_, i) => `user-${i}`)];
    await Promise.all(names.map((sub) => rig.call({ claims: { sub } })));
    const listed: string[] = [];
    let after: string | undefined;
    do {
      const page = await rig.store.counters.history.list('calls', after, 7);
      expect(page.callers.length).toBeLessThanOrEqual(7);
      listed.push(...page.callers.map(({ caller }) => caller));
      await rig.call({ claims: { sub: `late-${listed.length}` } });
      after = page.next;
    } while (after !== undefined);
    expect(listed.filter((name) => !name.startsWith('late-')).sort()).toEqual(names.sort());
  });
});

test('Redis holds no more than the kept periods, and every key expires', async () => {
  const timed = await openOn(redis.url);
  const rig = await openRig([policy([billed({ window: '1h', history: 3 })])], timed);
  for (let hour = 0; hour < 20; hour++, rig.advance(HOUR)) await rig.call();
  const [history] = await redis.client.keys(`${timed.prefix}:*:history:calls`);
  const [index] = await redis.client.keys(`${timed.prefix}:*:callers:calls`);
  // Four periods have a day each, and two fields describe the whole.
  expect(await redis.client.hlen(history!)).toBe(10);
  for (const key of [history!, index!]) expect(await redis.client.pttl(key)).toBeGreaterThan(3 * HOUR);
});

test('a limit without history writes only its counter', async () => {
  const timed = await openOn(redis.url);
  await (await openRig([policy([billed({ history: undefined })])], timed)).statuses(12);
  expect((await redis.client.keys(`${timed.prefix}:*`)).filter((key) => !key.includes('{records}'))).toHaveLength(1);
});

test('a full in-process store spends nothing that it cannot bill, and has room once periods expire', async () => {
  const limit = billed({ window: 'day', history: 5, onStoreFailure: 'Deny' });
  const rig = await openRig([policy([limit])], openMemoryStore(2));
  const statuses = [];
  for (const day of [0, 1, 2, 6]) {
    rig.time.nowMs = START_MS + day * DAY;
    statuses.push((await rig.call()).status);
  }
  expect(statuses).toEqual([200, 200, 503, 200]);
});
