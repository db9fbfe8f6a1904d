import { describe, expect, test } from 'vitest';
import { resource } from '../../support/index.js';
import { load, openRig, plan, policy } from './rig.js';

const MINUTE = { name: 'minute', limit: 10, window: '1m' };

describe.each([
  ["the request's cost", policy([MINUTE], {}, { cost: 'identity.claims.cost' })],
  ["a limit's cost", policy([{ ...MINUTE, cost: 'identity.claims.cost' }])],
])('%s', (_, api) => {
  test.each([-1, 0.5, '3', true, [1], 1e12 + 1, 1e300, null])(
    '%j is a policy_error, and changes nothing',
    async (cost) => {
      const rig = await openRig([api]);
      await rig.call({ claims: { cost: 4 } });
      expect(await rig.call({ claims: { cost } })).toMatchObject({ status: 500, code: 'policy_error' });
      expect(await rig.used({ claims: { cost: 0 } })).toEqual({ minute: 4 });
    },
  );
});

test.each(['NaN', 'Infinity', '-Infinity'])('a cost of %s is a policy_error', async (text) => {
  const rig = await openRig([policy([{ ...MINUTE, cost: 'double(request.headers.weight)' }])]);
  expect(await rig.call({ headers: { weight: text } })).toMatchObject({ code: 'policy_error' });
});

test.each([{ key: 'request.headers.tenant' }, { when: "request.headers.tenant != 'own'" }])(
  'leaving a header out does not skip a limit with %j',
  async (field) => {
    const rig = await openRig([policy([{ ...MINUTE, ...field }])]);
    expect(await rig.call()).toMatchObject({ code: 'policy_error' });
    expect(await rig.call({ headers: { tenant: 'a' } })).toMatchObject({ code: 'ok', used: { minute: 1 } });
  },
);

test("keys made of callers' text neither collide nor grow", async () => {
  const rig = await openRig([policy([{ ...MINUTE, key: '[request.headers.a, request.headers.b]' }])]);
  for (const [a, b] of [
    ['x', 'y:z'],
    ['x:y', 'z'],
    ['x","y', 'z'],
    ['x', 'y","z'],
    ['{slot}', 'é'.repeat(9000)],
  ]) {
    const { used, decision } = await rig.call({ headers: { a: a!, b: b! } });
    expect(used).toEqual({ minute: 1 });
    expect(decision.usages[0]!.counter.callerHash).toMatch(/^[\w-]{22}$/);
  }
});

const FIXED = { algorithm: 'FixedWindow' };

test.each([
  [{ burst: 5 }, 'burst: needs algorithm: TokenBucket'],
  [{ anchor: 'Consumer' }, 'anchor: needs algorithm: FixedWindow'],
  [{ window: 'month' }, 'window: a calendar month needs algorithm: FixedWindow'],
  [{ ...FIXED, timeZone: 'UTC' }, 'timeZone: needs window: day, week or month'],
  [{ ...FIXED, window: 'day', timeZone: 'Europe/Atlantis' }, 'timeZone: must be an IANA time zone'],
  [{ ...FIXED, window: 'day', timeZone: '+02:00' }, 'timeZone: must be an IANA time zone'],
  [{ algorithm: 'TokenBucket', limit: 0 }, 'limit: a bucket must refill'],
  [{ algorithm: 'TokenBucket', burst: 0 }, 'burst: '],
  [{ cost: 0, settle: 'cost' }, 'cost: a cost of 0 is never settled'],
  [{ cost: -1 }, 'cost: '],
  [{ settle: 'request.method' }, 'settle: '],
  [{ window: '999ms' }, 'window: '],
  [{ limit: 1.5 }, 'limit: '],
  [{ limit: 1e12 + 1 }, 'limit: '],
])('a limit with %j does not load', (fields, message) => {
  expect(() => load([plan('free', [{ ...MINUTE, ...fields }])])).toThrow(`Plan/free: spec.limits[0].${message}`);
});

const then = (next: string) => ({ expires: { after: '1d', then: next } });

test.each([
  ['a → a', [plan('a', [], then('a'))]],
  ['b → c → b', [plan('a', [], then('b')), plan('b', [], then('c')), plan('c', [], then('b'))]],
  ['Plan/a: spec.expires.then', [plan('a', [], then('missing'))]],
  ['Plan/a: spec.limits[1].name', [plan('a', [MINUTE, MINUTE])]],
  ['spec.since: is required', [plan('a', [], then('b')), plan('b', []), resource('Consumer', 'c', { plan: 'a' })]],
  [
    'spec.since: is required',
    [plan('a', [{ ...MINUTE, ...FIXED, anchor: 'Consumer' }]), resource('Consumer', 'c', { plan: 'a' })],
  ],
])('plans that cannot work do not load: %s', (message, resources) => {
  expect(() => load(resources)).toThrow(message);
});
