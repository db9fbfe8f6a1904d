import { describe, expect, test } from 'vitest';
import { sha256Hex } from '../../../src/common/digest.js';
import { resource } from '../../support/index.js';
import { failureOf, load } from '../testing/support.js';

const STATIC_KEY = { algorithms: ['HS256'], keys: { static: [{ env: 'SECRET' }] } };
const HOUR = { name: 'hour', limit: 2, window: '1h' };
const BY_CLAIM = 'has(identity.claims.size) ? identity.claims.size : null';

function configOf(limits: object[], policy: object = {}) {
  return [
    resource('Authenticator', 'keys', { apiKey: {} }),
    resource('Authenticator', 'sso', { jwt: STATIC_KEY }),
    resource('Authenticator', 'members', { jwt: { ...STATIC_KEY, consumer: 'claims.org', subject: 'claims.sub' } }),
    resource('AdmissionPolicy', 'api', {
      authenticators: ['keys', 'sso', 'members', 'anonymous'],
      quota: { limits },
      ...policy,
    }),
  ];
}

const request = { path: '/' };
const byKey = (consumer: string, key?: string) => ({ authenticator: 'keys', consumer, key });
const ACME = byKey('acme');
const withClaims = (claims: object) => ({ authenticator: 'sso', claims: { sub: 'ada', ...claims } });
const put = (...overrides: object[]) => ({ consumer: { id: 'acme', overrides } });
const shows = (as: object, limit: number, remaining: number, status = 200) => ({
  request,
  as,
  expect: { status, headers: { 'x-ratelimit-limit': limit, 'x-ratelimit-remaining': remaining } },
});
const run = (limits: object[], steps: object[], policy?: object) => failureOf(steps, {}, configOf(limits, policy));

describe.each(['FixedWindow', 'SlidingWindow', 'TokenBucket'])('%s', (algorithm) => {
  const limit = { ...HOUR, algorithm };

  test("an override resizes one consumer's counter, keeps its usage, and ends on time", async () => {
    const steps = [
      put(),
      { consumer: { id: 'other' } },
      shows(ACME, 2, 1),
      put({ name: 'hour', limit: 5, expiresAt: '2026-01-01T00:00:01Z' }),
      shows(ACME, 5, 3),
      shows(byKey('other'), 2, 1),
      { advanceTo: '2026-01-01T00:00:00.999Z' },
      shows(ACME, 5, 2),
      { advanceTo: '2026-01-01T00:00:01Z' },
      shows(ACME, 2, 0, 429),
    ];
    expect(await run([limit], steps)).toBe('');
  });

  test('limitExpression gives the size, null gives limit, and 0 admits nothing', async () => {
    const steps = [
      shows(withClaims({}), 2, 1),
      shows(withClaims({ size: 7 }), 7, 5),
      { request, as: withClaims({ size: 0 }), expect: { code: 'cost_exceeds_limit' } },
      shows(withClaims({ size: 7 }), 7, 4),
    ];
    expect(await run([{ ...limit, limitExpression: BY_CLAIM }], steps)).toBe('');
  });
});

test("a bucket keeps its stated burst unless the override has one, and refills at the override's rate", async () => {
  const steps = [
    put({ name: 'hour', limit: 3600 }),
    { request, as: ACME, repeat: 4, expect: { status: 200 } },
    shows(ACME, 4, 0, 429),
    { advance: '1s' },
    shows(ACME, 4, 0),
    put({ name: 'hour', limit: 3600, burst: 10 }),
    shows(ACME, 10, 5),
  ];
  expect(await run([{ ...HOUR, algorithm: 'TokenBucket', burst: 4 }], steps)).toBe('');
});

test('an override comes before limitExpression, which then is not evaluated', async () => {
  const steps = [put({ name: 'hour', limit: 9 }), shows(ACME, 9, 8)];
  expect(await run([{ ...HOUR, limitExpression: 'identity.claims.size' }], steps)).toBe('');
});

test.each(['many', -1, 1.5, 1e13, true, [3]])('a size of %j refuses the request', async (size) => {
  const steps = [{ request, as: withClaims({ size }), expect: { code: 'policy_error' } }];
  expect(await run([{ ...HOUR, limitExpression: BY_CLAIM }], steps)).toBe('');
});

describe('whose counter an override resizes', () => {
  const sizeWith = (key: string, as: object, size: number) => {
    const config = [...configOf([{ ...HOUR, key }]), resource('Plan', 'unused', { limits: [HOUR] })];
    const apiKeys = [{ authenticator: 'keys', sha256: sha256Hex('one') }];
    const consumer = { id: 'acme', apiKeys, attributes: { org: 'x' }, overrides: [{ name: 'hour', limit: 9 }] };
    return failureOf([{ consumer }, shows(as, size, size - 1)], {}, config);
  };
  const member = { authenticator: 'members', claims: { sub: 'ada', org: 'acme' } };

  test.each([
    ['identity.id', 9],
    ["identity['id']", 9],
    ['identity.key.id', 9],
    ['[identity.id, request.path]', 9],
    ["'everybody'", 2],
    ['identity.attributes.org', 2],
    ['source.address', 2],
    ['size(identity.id)', 2],
    ['[identity.key.name, request.path]', 2],
  ])('with the key %s the size is %i', async (key, size) => {
    expect(await sizeWith(key, ACME, size)).toBe('');
  });

  test("a member's own counter is not the consumer's", async () => {
    expect(await sizeWith('identity.id', member, 2)).toBe('');
    expect(await run([HOUR], [put({ name: 'hour', limit: 9 }), shows(member, 9, 8)])).toBe('');
  });
});

test('quota.<name> has the size in force, also for a limit on trial that fails', async () => {
  const limits = [HOUR, { ...HOUR, name: 'trial', action: 'Audit', cost: 'identity.claims.cost' }];
  const steps = [
    put({ name: 'hour', limit: 9 }, { name: 'trial', limit: 8 }),
    { request, as: ACME, expect: { json: [9, 8] } },
  ];
  expect(await run(limits, steps, { respond: { json: '[quota.hour.limit, quota.trial.limit]' } })).toBe('');
});

test.each(['limitExpression', 'cost', 'key', 'when'])(
  'a failing %s refuses under Audit only with history',
  async (field) => {
    const limit = { ...HOUR, algorithm: 'FixedWindow', action: 'Audit', [field]: 'identity.claims.missing' };
    const gets = (code: string) => [{ request, as: withClaims({}), expect: { code } }];
    expect(await run([limit], gets('ok'))).toBe('');
    expect(await run([{ ...limit, history: 1 }], gets('policy_error'))).toBe('');
  },
);

describe('mistakes', () => {
  const FIXED = { ...HOUR, algorithm: 'FixedWindow' };
  const withTest = (resources: object[]) => [
    ...resources,
    resource('Test', 'one', { steps: [{ request, expect: { status: 200 } }] }),
  ];

  test.each([
    [{ ...HOUR, history: 1 }, 'history: needs algorithm: FixedWindow'],
    [{ ...FIXED, history: 0 }, 'history: must be'],
    [{ ...FIXED, history: 401 }, 'history: must be'],
    [{ ...FIXED, history: 1, key: 'source.address' }, 'history: needs a limit that counts by caller'],
    [{ ...FIXED, history: 1, key: '[identity.id, request.path]' }, 'this key reads request'],
    [{ ...HOUR, limitExpression: '5', key: 'request.path' }, 'limitExpression: needs a limit that counts by caller'],
    [{ ...HOUR, limitExpression: 'size(request.path)' }, 'unknown variable "request"'],
    [{ ...HOUR, limitExpression: "'5'" }, 'the result must be a whole number'],
  ])('the limit %j', (limit, message) => {
    expect(() => load(withTest(configOf([limit])))).toThrow(message);
  });

  test.each([
    [{ name: 'huor', limit: 1 }, 'overrides[0].name: no limit is named "huor"'],
    [{ name: 'all', limit: 1 }, 'other callers may share its counter'],
    [{ name: 'hour', limit: 1, burst: 2 }, 'overrides[0].burst: the limit "hour" is no TokenBucket'],
    [{ name: 'bucket', limit: 0 }, 'overrides[0].limit: a bucket must refill'],
  ])('the override %j', (override, message) => {
    const limits = [
      HOUR,
      { ...HOUR, name: 'all', key: "'all'" },
      { ...HOUR, name: 'bucket', algorithm: 'TokenBucket' },
    ];
    const consumer = resource('Consumer', 'acme', { overrides: [override] });
    expect(() => load(withTest([...configOf(limits), consumer]))).toThrow(message);
  });

  test('a broken limit is one mistake, however many consumers override it', () => {
    const consumer = resource('Consumer', 'acme', { overrides: [{ name: 'hour', limit: 1 }] });
    expect(() => load(withTest([...configOf([{ ...HOUR, window: 'soon' }]), consumer]))).toThrow('has 1 mistake');
  });
});
