import { describe, expect, it } from 'vitest';
import { RATE_LIMIT_CODES } from '../../../src/admission/rate-limit/call.js';
import { callExpectationFields } from '../../../src/config/schema/call-expectation.js';
import { resource } from '../../support/index.js';
import { failureOf } from './support.js';

const minute = (name: string, limit: number, more = {}) => ({
  name,
  limit,
  window: '1m',
  algorithm: 'FixedWindow',
  ...more,
});
const CONFIG = [
  resource('RateLimitDomain', 'edge', {
    descriptors: [
      { entries: [{ key: 'user' }], limits: [minute('per_user', 3), minute('trial', 1, { action: 'Audit' })] },
      { entries: [{ key: 'strict' }], limits: [minute('strict', 3, { onStoreFailure: 'Deny' })] },
      { entries: [{ key: 'lax' }], limits: [minute('lax', 1, { onStoreFailure: 'Allow' })] },
      { entries: [{ key: 'staff' }], unlimited: true },
    ],
  }),
  resource('AdmissionPolicy', 'api', {
    authenticators: ['anonymous'],
    quota: { limits: [minute('requests', 3, { onStoreFailure: 'Deny' })] },
  }),
];
const of = (key: string, more = {}) => ({ entries: [{ key, value: 'ada' }], ...more });
const call = (...descriptors: object[]) => ({ domain: 'edge', descriptors });
const USER = call(of('user'));
const run = (...steps: object[]) => failureOf(steps, {}, CONFIG);

describe('a rateLimit step', () => {
  it('can expect every result', () => {
    expect(callExpectationFields.result.unwrap().options.toSorted()).toEqual(Object.keys(RATE_LIMIT_CODES).sort());
  });

  it('counts on the clock of the Test', async () => {
    const failure = await run(
      { rateLimit: USER, repeat: 3, expect: { result: 'ok', limits: { trial: { result: 'audited' }, lax: null } } },
      { advance: '45s' },
      {
        rateLimit: call(of('user'), of('staff'), of('other')),
        expect: {
          result: 'over_limit',
          descriptors: [{ over: true, limit: 3, remaining: 0, reset: 15 }, { unlimited: true }, { limit: null }],
        },
      },
      { advance: '15s' },
      { rateLimit: { ...USER, hits: 2 }, expect: { limits: { per_user: { used: 2, remaining: 1 } } } },
    );
    expect(failure).toBe('');
  });

  it("sends a descriptor's own hits, refund and override", async () => {
    const failure = await run(
      { rateLimit: call(of('user', { hits: 5 })), expect: { result: 'over_limit', limits: { per_user: { used: 5 } } } },
      { rateLimit: call(of('user', { hits: 4, refund: true })), expect: { descriptors: [{ remaining: 2 }] } },
      {
        rateLimit: call(of('other', { override: { limit: 7, window: '1h' } })),
        expect: { descriptors: [{ limit: 7, remaining: 6, reset: 3600 }], limits: { envoy_override: { used: 1 } } },
      },
    );
    expect(failure).toBe('');
  });

  it('names the repeat that failed, and shows its rule and counter', async () => {
    const failure = await run({ rateLimit: USER, repeat: 9, expect: { result: 'ok' } });
    expect(failure).toContain('step 1, call 4 of 9');
    expect(failure).toContain('result: expected ok, got over_limit');
    expect(failure).toContain('✓ matches descriptors[0] [user]');
    expect(failure).toContain('✗ domain/edge per_user: 3 of 3 used');
  });

  it.each([
    [{ descriptors: [{ over: true }] }, 'descriptors[0].over: expected true, got false'],
    [{ descriptors: [{ limit: null }] }, 'descriptors[0].limit: expected none, got 3'],
    [{ descriptors: [{ remaining: 0 }] }, 'descriptors[0].remaining: expected 0, got 2'],
    [{ descriptors: [{ reset: 1 }] }, 'descriptors[0].reset: expected 1, got 60'],
    [{ limits: { per_user: { used: 2 } } }, 'limits.per_user.used: expected 2, got 1'],
    [{ limits: { per_user: null } }, 'limits.per_user: expected it not to apply, got allowed, with 1 used'],
    [{ limits: { lax: {} } }, 'limits.lax: expected it to apply, got no count'],
    [{ limits: { per_usr: null } }, 'got none of that name (did you mean "per_user"?)'],
  ])('fails on %j', async (wanted, message) => {
    expect(await run({ rateLimit: USER, expect: wanted })).toContain(message);
  });

  it('fails on a misspelt domain, although Envoy would get OK', async () => {
    const failure = await run({ rateLimit: { ...USER, domain: 'egde' }, expect: { result: 'ok' } });
    expect(failure).toContain('OK unknown_domain: no RateLimitDomain has this domain (did you mean "edge"?)');
  });

  it.each([
    [{ rateLimit: USER, expect: { status: 200 } }, 'expect.status: goes only with request; a call has result'],
    [{ request: { path: '/' }, expect: { result: 'ok' } }, 'expect.result: goes only with rateLimit'],
    [{ rateLimit: USER, expect: { descriptors: [{}, {}] } }, 'needs one item for each descriptor, so 1'],
    [{ rateLimit: USER, hold: 'a' }, 'hold: goes only with request'],
    [{ rateLimit: call({ entries: [{ key: 'a', value: 1 }] }) }, 'quote a value that looks like a number'],
    [{ rateLimit: call(of('a', { override: { limit: 1, window: '1500ms' } })) }, 'must be whole seconds'],
  ])('refuses %j', async (step, message) => {
    await expect(run(step)).rejects.toThrow(message);
  });
});

describe('after store: down', () => {
  it('each limit does what its onStoreFailure says', async () => {
    const failure = await run(
      { rateLimit: USER, repeat: 2 },
      { store: 'down' },
      { rateLimit: USER, expect: { result: 'ok', descriptors: [{ remaining: 0 }] } },
      { rateLimit: USER, expect: { result: 'over_limit' } },
      { rateLimit: call(of('lax')), repeat: 3, expect: { result: 'ok' } },
      { rateLimit: call(of('strict')), expect: { result: 'unavailable' } },
      { request: { path: '/' }, expect: { status: 503 } },
      { advance: '1m' },
      { rateLimit: USER, expect: { result: 'ok' } },
    );
    expect(failure).toBe('');
  });

  it('a failure says that the store gave no answer', async () => {
    const failure = await run({ store: 'down' }, { rateLimit: call(of('strict')), expect: { descriptors: [{}] } });
    expect(failure).toContain('descriptors: expected a status for each descriptor, got none');
    expect(failure).toContain('the store gave no answer for domain/edge strict: onStoreFailure is Deny');
  });
});
