import { expect, test } from 'vitest';
import { sha256Hex } from '../../../src/common/digest.js';
import { keyIdOf } from '../../../src/consumers/consumer.js';
import { resource } from '../../support/index.js';
import { ADA, failureOf } from '../testing/support.js';

const keyOf = (text: string, fields: object = {}) => ({ authenticator: 'keys', sha256: sha256Hex(text), ...fields });
const KEYS = [
  keyOf('tgk_full'),
  keyOf('tgk_read', { name: 'reports', scopes: ['read'] }),
  keyOf('tgk_none', { name: 'health', scopes: [] }),
];

function run(steps: object[], policy: object = {}) {
  return failureOf([{ consumer: { id: 'acme', scopes: ['read', 'write'], apiKeys: KEYS } }, ...steps], {}, [
    resource('Authenticator', 'keys', { apiKey: {} }),
    resource('Authenticator', 'sso', { jwt: { algorithms: ['HS256'], keys: { static: [{ env: 'SECRET' }] } } }),
    resource('AdmissionPolicy', 'api', {
      authenticators: ['keys', 'sso', 'anonymous'],
      respond: { json: "{'scopes': identity.scopes, 'key': identity.key}" },
      ...policy,
    }),
  ]);
}

const sends = (key: string, expect: object) => ({
  request: { path: '/', headers: { authorization: `Bearer ${key}` } },
  expect,
});
const standsIn = (as: object, expect: object) => ({ request: { path: '/' }, as, expect });
const acme = (key?: string) => ({ authenticator: 'keys', consumer: 'acme', key });
const NO_KEY = { id: null, name: null, scopes: null };

test("a key has those of its consumer's scopes that it lists, or all if it has no list", async () => {
  const steps = [
    sends('tgk_full', { json: { scopes: ['read', 'write'], key: { ...NO_KEY, id: keyIdOf(KEYS[0]!) } } }),
    sends('tgk_read', { json: { scopes: ['read'], key: { name: 'reports', scopes: ['read'] } } }),
    sends('tgk_none', { json: { scopes: [], key: { name: 'health', scopes: [] } } }),
  ];
  expect(await run(steps)).toBe('');
});

test('a key loses a scope that its consumer loses', async () => {
  const steps = [
    sends('tgk_read', { json: { scopes: ['read'] } }),
    { consumer: { id: 'acme', scopes: ['write'] } },
    sends('tgk_read', { json: { scopes: [], key: { scopes: [] } } }),
  ];
  expect(await run(steps)).toBe('');
});

test('a caller without a key has null in each field', async () => {
  const expected = { json: { key: NO_KEY } };
  expect(await run([standsIn(ADA, expected), { request: { path: '/' }, expect: expected }])).toBe('');
});

test('a stand-in chooses a key by name or id', async () => {
  const steps = [
    standsIn(acme('reports'), { json: { scopes: ['read'] } }),
    standsIn(acme(keyIdOf(KEYS[2]!)), { json: { key: { name: 'health' } } }),
    standsIn(acme(), { json: { scopes: ['read', 'write'], key: NO_KEY } }),
    standsIn(acme('nothing'), { code: 'invalid_token' }),
    standsIn({ ...ADA, key: 'reports' }, { code: 'invalid_token' }),
  ];
  expect(await run(steps)).toBe('');
});

test('a stand-in takes the only valid key, and a key that it names can expire', async () => {
  const apiKeys = [keyOf('tgk_a', { name: 'old', expiresAt: '2026-01-02T00:00:00Z' }), keyOf('tgk_b', { name: 'new' })];
  const solo = (key?: string) => ({ ...acme(key), consumer: 'solo' });
  const steps = [
    { consumer: { id: 'solo', apiKeys } },
    { advance: '1d' },
    standsIn(solo(), { json: { key: { name: 'new' } } }),
    standsIn(solo('old'), { code: 'token_expired' }),
  ];
  expect(await run(steps)).toBe('');
});

test('a limit can count each key apart', async () => {
  const quota = { limits: [{ name: 'per_key', limit: 1, window: '1h', key: 'identity.key.id' }] };
  const steps = [
    sends('tgk_full', { status: 200 }),
    sends('tgk_read', { status: 200 }),
    standsIn(acme('reports'), { status: 429 }),
  ];
  expect(await run(steps, { quota })).toBe('');
});

test('a misspelt field of a key is a mistake', async () => {
  await expect(run([], { validations: [{ expression: "identity.key.nmae == 'ci'" }] })).rejects.toThrow(
    'identity.key has no field "nmae"',
  );
});

test('the whole of identity has key only in an expression that names it', async () => {
  const whole = JSON.stringify({
    id: 'acme',
    authenticator: 'keys',
    anonymous: false,
    plan: null,
    claims: {},
    scopes: ['read', 'write'],
    attributes: {},
  });
  // This text is also what a limit with `key: identity` hashes, so a change to it would restart those counters.
  expect(await run([sends('tgk_full', { body: whole })], { respond: { json: 'identity' } })).toBe('');
  for (const json of ['has(identity.key)', "'key' in identity", "identity['key'].name == 'reports'"])
    expect(await run([sends('tgk_read', { body: 'true' })], { respond: { json } })).toBe('');
});
