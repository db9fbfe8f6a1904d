import { describe, expect, test } from 'vitest';
import { resource } from '../../support/index.js';
import { measuredChain } from './support.js';

const GAUGE = 'tollgate_consumer_quota_used_ratio';
const HOUR_MS = 3_600_000;

const jwt = { algorithms: ['HS256'], keys: { static: [{ env: 'SECRET' }] } };
const day = (limit: number, more = {}) => ({ name: 'day', limit, window: '1d', algorithm: 'FixedWindow', ...more });
const plan = (name: string, ...limits: object[]) => resource('Plan', name, { limits });
const consumer = (name: string, spec = {}) => resource('Consumer', name, { plan: 'free', ...spec });
const policy = (...limits: object[]) =>
  resource('AdmissionPolicy', 'api', {
    authenticators: ['keys', 'sso', 'anonymous'],
    quota: { cost: "int(request.headers['x-cost'])", limits },
  });
const AUTHENTICATORS = [
  resource('Authenticator', 'keys', { apiKey: {} }),
  resource('Authenticator', 'sso', { jwt, defaultPlan: 'free' }),
];

test('100,000 distinct callers add no series but the gauge of the 50 consumers nearest a limit', async () => {
  const callers = 100_000;
  const { check, scrape, metrics } = await measuredChain([...AUTHENTICATORS, plan('free', day(callers)), policy()]);
  const seriesNames = async () =>
    (await scrape()).samples
      .filter(({ name }) => name.startsWith('tollgate_') && name !== GAUGE)
      .map(({ name, labels }) => name + JSON.stringify(labels));
  const before = await seriesNames();

  for (let i = 0; i < callers; i++) {
    // 7,919 is coprime with the count, so each cost from 1 up occurs once, in a scrambled order.
    const cost = ((i * 7919) % callers) + 1;
    const peer = `10.${i >> 16}.${(i >> 8) & 255}.${i & 255}`;
    const decision = await check(
      `/things/${i}`,
      { authenticator: 'sso', claims: { sub: `user-${i}` } },
      { cost, peer },
    );
    // Counted again as a Consumer's, which spares the test from loading 100,000 of them.
    decision.identity = { ...decision.identity!, consumer: { id: `spent-${cost}` } as any };
    metrics.recordDecision(decision, 0);
  }

  const after = await scrape();
  expect(after.value('tollgate_checks_total', { decision: 'allow' })).toBe(2 * callers);
  expect(await seriesNames()).toEqual(before);
  const nearest = Array.from({ length: 50 }, (_, i) => `spent-${callers - i}`);
  expect(new Set(after.series(GAUGE).map(({ labels }) => labels.consumer))).toEqual(new Set(nearest));
});

test('a reload drops the series of what is gone, and keeps the counts of what stays', async () => {
  const base = [...AUTHENTICATORS, plan('free', day(10))];
  const { check, load, scrape } = await measuredChain([...base, policy(day(5))]);
  await check('/', { authenticator: 'sso', claims: { sub: 'alice' } });
  load([...base, policy({ ...day(5), name: 'renamed' })]);
  const { samples, value } = await scrape();
  expect(samples.filter(({ labels }) => labels.owner === 'policy/api' && labels.limit === 'day')).toEqual([]);
  expect(value('tollgate_quota_spent_total', { limit: 'renamed' })).toBe(0);
  expect(value('tollgate_quota_spent_total', { owner: 'plan/free' })).toBe(1);
  expect(value('tollgate_quota_utilization_ratio_count', { owner: 'plan/free' })).toBe(1);
});

describe('the consumer gauge', () => {
  async function start(resources: object[], size?: number) {
    const rig = await measuredChain([...AUTHENTICATORS, ...resources], size);
    return {
      time: rig.time,
      reload: (next: object[]) => rig.load([...AUTHENTICATORS, ...next]),
      spend: (id: string, cost: number) => rig.check('/', { authenticator: 'keys', consumer: id }, { cost }),
      shown: async () =>
        (await rig.scrape()).series(GAUGE).map(({ labels, value }) => [labels.consumer, labels.limit, value]),
    };
  }

  test('forgets a reading when its window ends, which makes room for a lower one', async () => {
    const { time, spend, shown } = await start([plan('free', day(10)), policy(), consumer('a'), consumer('b')], 1);
    await spend('a', 9);
    await spend('b', 2);
    expect(await shown()).toEqual([['a', 'day', 0.9]]);
    time.nowMs += 24 * HOUR_MS;
    expect(await shown()).toEqual([]);
    await spend('b', 1);
    expect(await shown()).toEqual([['b', 'day', 0.1]]);
  });

  test('keeps a nearly full sliding window when its oldest unit returns', async () => {
    const sliding = day(100, { algorithm: 'SlidingWindow' });
    const { time, spend, shown } = await start([plan('free', sliding), policy(), consumer('a')]);
    await spend('a', 1);
    time.nowMs += 24 * HOUR_MS - 1000;
    await spend('a', 94);
    time.nowMs += 600_000;
    expect(await shown()).toEqual([['a', 'day', 0.95]]);
  });

  test('shows the fullest of limits that share a name, and none that has a key', async () => {
    const limits = [day(20), day(9, { name: 'shared', key: "'all'" })];
    const { spend, shown } = await start([plan('free', day(10)), policy(...limits), consumer('a')]);
    await spend('a', 8);
    expect(await shown()).toEqual([['a', 'day', 0.8]]);
  });

  test("forgets the old plan's limits after an upgrade", async () => {
    const common = [plan('free', day(10)), plan('unlimited'), policy()];
    const { spend, shown, reload } = await start([...common, consumer('a')]);
    await spend('a', 10);
    reload([...common, consumer('a', { plan: 'unlimited' })]);
    await spend('a', 1);
    expect(await shown()).toEqual([]);
  });

  test('forgets a limit that has been raised', async () => {
    const { spend, shown, reload } = await start([plan('free', day(10)), policy(), consumer('a')]);
    await spend('a', 10);
    reload([plan('free', day(100)), policy(), consumer('a')]);
    expect(await shown()).toEqual([]);
  });

  test('keeps an id as text', async () => {
    const id = 'a",limit="b\\';
    const { spend, shown } = await start([plan('free', day(10)), policy(), consumer('a', { id })]);
    await spend(id, 5);
    expect(await shown()).toEqual([[id, 'day', 0.5]]);
  });

  test('is off with a size of 0', async () => {
    const { spend, shown } = await start([plan('free', day(10)), policy(), consumer('a')], 0);
    expect((await spend('a', 5)).verdict).toBe('allow');
    expect(await shown()).toEqual([]);
  });
});
