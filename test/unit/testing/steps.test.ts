import { createServer } from 'node:http';
import { expect, test } from 'vitest';
import { runTest } from '../../../src/testing/run-test.js';
import { listen, makeSigningKey, resource } from '../../support/index.js';
import { ADA, CONFIG, failureOf, load, SECRET } from './support.js';

const request = { path: '/' };
const token = { secret: SECRET, claims: { sub: 'ada', exp: 1767229200 } };
const leaves = (remaining: number) => ({
  request,
  as: ADA,
  expect: { headers: { 'x-ratelimit-remaining': remaining } },
});

test('only steps move the clock', async () => {
  const steps = [leaves(2), { advance: '59s999ms' }, leaves(1), { advanceTo: '2030-06-01T14:01:00+02:00' }, leaves(1)];
  expect(await failureOf(steps, { start: '2030-06-01T12:00:00Z' })).toBe('');
});

test('each Test starts with an empty store', async () => {
  const steps = [leaves(2), { revoke: { authenticator: 'sso', subject: 'ada' } }];
  const suite = load([...CONFIG, resource('Test', 'one', { steps }), resource('Test', 'two', { steps })]);
  expect(suite).toHaveLength(2);
  for (const testCase of suite) expect((await runTest(testCase)).failure).toBeUndefined();
});

test('a response settles, and without one the reservation stands', async () => {
  expect(await failureOf([{ ...leaves(2), response: { headers: { 'X-Cost': 0 } } }, leaves(2), leaves(1)])).toBe('');
});

test("a response can be Envoy's own, or cut short by the caller", async () => {
  const limits = [{ name: 'minute', limit: 3, window: '1m', settle: 'response.local ? 0 : cost' }];
  const config = [CONFIG[0]!, resource('AdmissionPolicy', 'api', { authenticators: ['sso'], quota: { limits } })];
  const steps = [
    { ...leaves(2), response: { code: 503, local: true } },
    { ...leaves(2), response: { code: 503 } },
    { ...leaves(1), response: { code: 408, local: true, interrupted: true } },
    leaves(0),
  ];
  expect(await failureOf(steps, {}, config)).toBe('');
});

test('a failure tells of an earlier settle that could not be evaluated', async () => {
  const failure = await failureOf([{ ...leaves(2), response: {} }, leaves(2)]);
  expect(failure).toContain('an earlier settle failed: policy/api minute:');
});

test.each([request, { path: '/?token=$TOKEN' }, { path: '/', headers: { cookie: 'a=b; session=$TOKEN' } }])(
  'a token is signed and sent in %j',
  async (where) => {
    const steps = [{ request: where, token, expect: { identity: 'ada' } }];
    expect(await failureOf(steps, { env: { SECRET } })).toBe('');
  },
);

test('a secret comes from the Test, else from the process, and a failure says if it had none', async () => {
  const steps = [{ request, token, expect: { status: 200 } }];
  expect(await failureOf(steps, {}, CONFIG, { SECRET })).toBe('');
  expect(await failureOf(steps, { env: { SECRET } }, CONFIG, { SECRET: `another-${SECRET}` })).toBe('');
  expect(await failureOf(steps)).toContain('a secret was not read: the variable SECRET is not set');
});

test('a failure shows neither a token nor a secret', async () => {
  const failure = await failureOf([{ request: { path: '/?token=$TOKEN' }, token, expect: { status: 401 } }], {
    env: { SECRET },
  });
  expect(failure).toContain('expected 401, got 200');
  expect(failure).not.toMatch(new RegExp(`eyJ|${SECRET}`));
});

test('no key server is asked', async () => {
  let fetches = 0;
  const { port } = await listen(createServer((_, response) => response.end(`${++fetches}`)));
  const config = [
    resource('Authenticator', 'sso', {
      jwt: { algorithms: ['ES256'], keys: { jwksUrl: `http://127.0.0.1:${port}/keys` } },
    }),
    resource('AdmissionPolicy', 'api', { authenticators: ['sso'] }),
  ];
  const headers = { authorization: `Bearer ${await (await makeSigningKey()).sign()}` };
  const steps = [ADA, undefined].map((as) => ({ request: { ...request, headers }, as, expect: { status: 200 } }));
  expect(await failureOf(steps, {}, config)).toMatch(/step 2.*a Test asks no key server/s);
  expect(fetches).toBe(0);
});

test('trustedHops picks the client address', async () => {
  const forwarded = { path: '/', source: '10.0.0.1', headers: { 'x-forwarded-for': '203.0.113.7' } };
  const from = (address: string) => [{ request: forwarded, expect: { annotations: { 'api/from': address } } }];
  expect(await failureOf(from('10.0.0.1'))).toBe('');
  expect(await failureOf(from('203.0.113.7'), { trustedHops: 1 })).toBe('');
});

test('consumer, key and revoke steps take effect at once', async () => {
  const withKey = (key: string, code: string) => ({
    request: { path: '/', headers: { authorization: `Bearer ${key}` } },
    expect: { code },
  });
  const steps = [
    withKey('old', 'invalid_token'),
    { consumer: { id: 'acme' } },
    { key: { consumer: 'acme', authenticator: 'keys', value: 'old' } },
    { key: { consumer: 'acme', authenticator: 'keys', value: 'new', overlap: '1h' } },
    withKey('old', 'ok'),
    { advance: '1h' },
    withKey('old', 'token_expired'),
    { consumer: { id: 'acme', suspended: true } },
    withKey('new', 'consumer_suspended'),
    { revoke: { authenticator: 'sso', subject: 'ada', jti: 7 } },
    { request, as: { ...ADA, claims: { sub: 'ada', jti: 7 } }, expect: { code: 'token_revoked' } },
    { request, as: ADA, expect: { code: 'ok' } },
  ];
  expect(await failureOf(steps)).toBe('');
});

test('a change fails its Test unless it is refused just as the step says', async () => {
  const change = { consumer: { id: 'acme', plan: 'gold' } };
  expect(await failureOf([change, leaves(2)])).toContain('refused: expected none, got plan: there is no Plan "gold"');
  expect(await failureOf([{ ...change, refused: 'no Plan' }])).toBe('');
  expect(await failureOf([{ ...change, refused: 'too large' }])).toContain('expected text with "too large"');
  expect(await failureOf([{ consumer: { id: 'acme' }, refused: 'no Plan' }])).toContain('got none');
});

test.each([
  [{ steps: [{ request }] }, 'spec.steps: no step has expect'],
  [{ steps: [{ request, expect: {} }] }, 'spec.steps[0].expect: must not be empty'],
  [{ steps: [{ request, expects: { status: 200 } }] }, 'unknown field (did you mean "expect"?)'],
  [{ steps: [{ request, expect: { code: 'token_expird' } }] }, '(did you mean "token_expired"?)'],
  [{ steps: [{ ...leaves(2), advance: '1m' }] }, 'not request and advance together'],
  [{ steps: [{ advance: '1m', expect: { status: 200 } }] }, 'spec.steps[0].expect: goes only with request'],
  [{ steps: [{ ...leaves(2), refused: 'x' }] }, 'refused: goes only with consumer'],
  [{ steps: [{ ...leaves(2), token }] }, 'token: cannot stand beside as'],
  [
    { steps: [{ ...leaves(2), as: { authenticator: 'ssso' } }] },
    'no Authenticator is named "ssso" (did you mean "sso"?)',
  ],
  [{ steps: [leaves(2), { advance: 60 }] }, 'advance: must be a whole number with a unit'],
  [{ steps: [leaves(2), { advanceTo: '2025-01-01T00:00:00Z' }] }, 'the clock is already at 2026-01-01T00:00:00.000Z'],
  [{ start: '9999-12-31T00:00:00Z', steps: [leaves(2), { advance: '9d' }] }, 'past the year 9999'],
  [{ env: { SECRET: 'short' }, steps: [leaves(2)] }, 'Test/one: spec.env: the secret has 5 bytes'],
])('a mistake in a Test names its cause: %#', (spec, message) => {
  expect(() => load([...CONFIG, resource('Test', 'one', spec)])).toThrow(message);
});

test('two Tests cannot share a name', () => {
  const one = resource('Test', 'one', { steps: [leaves(2)] });
  expect(() => load([...CONFIG, one, one])).toThrow('duplicate name');
});
