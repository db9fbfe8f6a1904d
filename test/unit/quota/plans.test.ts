import { expect, test } from 'vitest';
import { START_MS } from '../store/stores.js';
import { resource } from '../../support/index.js';
import { openRig, plan, policy, sso, type Rig } from './rig.js';

const DAY = 86_400_000;
const calls = (limit: number) => [{ name: 'calls', limit, window: '365d' }];
const PLANS = [
  policy(),
  plan('free', calls(2)),
  plan('grace', calls(10), { expires: { after: '7d', then: 'free' } }),
  plan('trial', calls(100), { expires: { after: '30d', then: 'grace' } }),
  plan('paid', calls(1000)),
];

const planOf = async (rig: Rig, tier: unknown) => {
  const { decision, code } = await rig.call({ claims: { tier }, cost: 0 });
  return decision.plan ?? code;
};

test('a claim chooses the plan, and an unknown one gets defaultPlan', async () => {
  const rig = await openRig([sso({ plan: 'claims.tier' }, { defaultPlan: 'free' }), ...PLANS]);
  expect(await planOf(rig, 'paid')).toBe('paid');
  for (const tier of ['gold', 'PAID', '', '__proto__', 7]) expect(await planOf(rig, tier), `${tier}`).toBe('free');
});

test('without defaultPlan, an unknown or missing plan is refused and never unlimited', async () => {
  const rig = await openRig([sso({ plan: 'claims.tier' }), ...PLANS]);
  expect(await rig.call({ claims: { tier: 'gold' } })).toMatchObject({ status: 403, code: 'unknown_plan' });
  for (const tier of ['', undefined, ['paid']])
    expect((await rig.call({ claims: tier === undefined ? {} : { tier } })).decision.verdict).toBe('deny');
});

test('plans expire one after another from planSince, and usage is kept', async () => {
  const planSince = new Date(START_MS).toISOString();
  const acme = resource('Consumer', 'acme', { plan: 'trial', since: '2020-01-01T00:00:00Z', planSince });
  const rig = await openRig([...PLANS, acme]);
  const seen = [];
  for (const afterMs of [0, 30 * DAY - 1, 30 * DAY, 37 * DAY - 1, 37 * DAY]) {
    rig.time.nowMs = START_MS + afterMs;
    const { decision, status, remaining } = await rig.call({ consumer: 'acme' });
    seen.push(`${decision.plan} ${status} ${remaining}`);
  }
  expect(seen).toEqual(['trial 200 99', 'trial 200 98', 'grace 200 7', 'grace 200 6', 'free 429 0']);
});

test('a plan that counts from a since refuses a caller who has none', async () => {
  const anchored = plan('anchored', [{ ...calls(5)[0], algorithm: 'FixedWindow', anchor: 'Consumer' }]);
  const rig = await openRig([sso({ plan: 'claims.tier' }), ...PLANS, anchored]);
  for (const tier of ['trial', 'anchored'])
    expect(await rig.call({ claims: { tier } })).toMatchObject({ status: 500, code: 'policy_error' });
});

test('a Consumer has one counter for all its credentials, and a subject of the same name has another', async () => {
  const rig = await openRig([
    sso({ consumer: 'has(claims.org) ? claims.org : null' }, { defaultPlan: 'paid' }),
    ...PLANS,
    resource('Consumer', 'acme', { plan: 'paid' }),
  ]);
  await rig.call({ consumer: 'acme' });
  expect((await rig.call({ claims: { org: 'acme' } })).used).toEqual({ calls: 2 });
  rig.reload([sso({}, { defaultPlan: 'paid' }), ...PLANS, resource('Consumer', 'acme', { plan: 'paid' })]);
  expect((await rig.call({ claims: { sub: 'acme' } })).used).toEqual({ calls: 1 });
});
