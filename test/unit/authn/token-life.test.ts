import { subtle } from 'node:crypto';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { parseToken } from '../../../src/authn/jwt/parse.js';
import { revocationId } from '../../../src/authn/revocation.js';
import { makeSigningKey, randomSecret, resource } from '../../support/index.js';
import { createBench, iso, jwtAuthenticator, sign, T0, TIMES } from './rig.js';

afterEach(() => vi.restoreAllMocks());

const P256_ORDER = 0xffffffff00000000ffffffffffffffffbce6faada7179e84f3b9cac2fc632551n;

/** The same ES256 token with the unused bits of its last character set, and with (r, n − s) as its signature. */
function otherSpellings(token) {
  const [header, claims, signature] = token.split('.');
  const hex = Buffer.from(signature, 'base64url').toString('hex');
  const twin = hex.slice(0, 64) + (P256_ORDER - BigInt(`0x${hex.slice(64)}`)).toString(16).padStart(64, '0');
  const slack = token.slice(0, -1) + String.fromCharCode(token.at(-1).charCodeAt(0) + 1);
  return [slack, `${token}==`, `${header}.${claims}.${Buffer.from(twin, 'hex').toString('base64url')}`];
}

async function es256Bench(jwt = {}) {
  const key = await makeSigningKey();
  const bench = await createBench([jwtAuthenticator({ algorithms: ['ES256'], ...jwt })], { SECRET: key.pem });
  return { ...bench, token: await key.sign({ ...TIMES, jti: 'a' }) };
}

describe('the cache of verified tokens', () => {
  test('checks a signature once for each authenticator', async () => {
    const route = (name) =>
      resource('AdmissionPolicy', name, { match: [{ paths: [`/${name}`] }], authenticators: [name] });
    const { code } = await createBench([
      ...[jwtAuthenticator({}, 'a'), jwtAuthenticator({}, 'b'), jwtAuthenticator({ audiences: ['c'] }, 'c')],
      ...['a', 'b', 'c'].map(route),
    ]);
    const token = await sign();
    const verify = vi.spyOn(subtle, 'verify');
    for (const path of ['/a', '/b', '/a', '/b', '/a', '/b']) expect(await code(token, path)).toBe('ok');
    expect(verify).toHaveBeenCalledTimes(2);
    expect(await code(token, '/c')).toBe('invalid_token');
  });

  test('takes no token of more than 256 objects and lists', async () => {
    const { code } = await createBench([jwtAuthenticator()]);
    expect(await code(sign({ pad: Array(254).fill({}) }))).toBe('ok');
    expect(await code(sign({ pad: Array(255).fill({}) }))).toBe('invalid_token');
  });

  test.each([
    ['objects', Array(250).fill({}), 400],
    ['numbers', Array(5000).fill(1), 100],
  ])('counts the memory that %s take, and not only their text', async (_, pad, count) => {
    const { code } = await createBench([jwtAuthenticator()]);
    const first = await sign({ pad });
    await code(first);
    for (let i = 0; i < count; i++) await code(sign({ pad, i }));
    const verify = vi.spyOn(subtle, 'verify');
    expect(await code(first)).toBe('ok');
    expect(verify).toHaveBeenCalledOnce();
  });

  test('does not outlive a reload', async () => {
    const { code, load } = await createBench([jwtAuthenticator()]);
    const token = await sign();
    expect(await code(token)).toBe('ok');
    await load([jwtAuthenticator()], { SECRET: randomSecret() });
    expect(await code(token)).toBe('invalid_token');
  });

  test('does not lend a verdict to the same claims under another signature', async () => {
    const { code } = await createBench([jwtAuthenticator()]);
    expect(await code(sign())).toBe('ok');
    expect(await code(sign({}, randomSecret()))).toBe('invalid_token');
  });
});

describe('revocation', () => {
  test('ends a cached token in every spelling, until it is lifted', async () => {
    const { code, revoke, write, token } = await es256Bench();
    const codes = () => Promise.all([token, ...otherSpellings(token)].map((one) => code(one)));
    expect(await codes()).toEqual(Array(4).fill('ok'));
    const id = await revoke({ fingerprint: parseToken(token).fingerprint() });
    expect(await codes()).toEqual(Array(4).fill('token_revoked'));
    await write('revocations', { id, value: null });
    expect(await code(token)).toBe('ok');
  });

  test("of a jti is that subject's alone, and compares it as text", async () => {
    const { code, revoke } = await createBench([jwtAuthenticator()]);
    await revoke({ subject: 'alice', jti: '7' });
    await revoke({ authenticator: 'other', subject: 'alice', jti: '8' });
    const claims = [{ jti: '7' }, { jti: 7 }, { jti: '8' }, { jti: '7', sub: 'bob' }];
    expect(await Promise.all(claims.map((one) => code(sign(one))))).toEqual([
      'token_revoked',
      'token_revoked',
      'ok',
      'ok',
    ]);
  });

  test('of a subject covers what was issued until then, or has no iat, and ends at its expiry', async () => {
    const { at, code, revoke } = await createBench([jwtAuthenticator()]);
    await revoke({ subject: 'alice' }, iso(60_000));
    at(59_999);
    const claims = [{ iat: T0 }, { iat: undefined }, { iat: T0 + 1 }, { sub: 'bob' }];
    expect(await Promise.all(claims.map((one) => code(sign(one))))).toEqual([
      'token_revoked',
      'token_revoked',
      'ok',
      'ok',
    ]);
    at(60_000);
    expect(await code(sign())).toBe('ok');
  });

  test.each(['not json', 'null', '{"revokedAt":"soon"}'])(
    'in the unreadable row %s holds, as do later ones',
    async (value) => {
      const { code, revoke, write } = await createBench([jwtAuthenticator()]);
      await write('revocations', { id: revocationId({ authenticator: 'sso', subject: 'bob' }), value });
      await revoke({ subject: 'alice' });
      for (const sub of ['alice', 'bob']) expect(await code(sign({ sub }))).toBe('token_revoked');
    },
  );

  test('reaches a replica that missed more changes than the feed keeps', async () => {
    const { code, replica, revoke } = await createBench([jwtAuthenticator()]);
    const sync = vi.spyOn(replica.follower, 'sync').mockResolvedValue();
    for (let i = 0; i < 1100; i++) await revoke({ subject: `user-${i}` });
    sync.mockRestore();
    await replica.follower.sync();
    for (const sub of ['user-0', 'user-1099']) expect(await code(sign({ sub }))).toBe('token_revoked');
  });
});

describe('single use', () => {
  test('admits one spelling, once, for as long as the token lasts', async () => {
    const { at, code, replica, token } = await es256Bench({ singleUse: true });
    expect(await code(token)).toBe('ok');
    at(3_604_999);
    await replica.follower.sync();
    for (const one of [token, ...otherSpellings(token)]) expect(await code(one)).toBe('token_replayed');
  });

  test('needs a jti, which is case-sensitive text and belongs to its subject', async () => {
    const { code } = await createBench([jwtAuthenticator({ singleUse: true })]);
    for (const jti of [undefined, '', {}]) expect(await code(sign({ jti }))).toBe('invalid_token');
    for (const claims of [{ jti: 'a' }, { jti: 'A' }, { jti: 7 }, { jti: 'a', sub: 'bob' }]) {
      expect(await code(sign(claims))).toBe('ok');
    }
    expect(await code(sign({ jti: '7' }))).toBe('token_replayed');
  });

  test('is not spent by a request that a rule refuses', async () => {
    const validations = [{ expression: "request.path != '/closed'" }];
    const { code } = await createBench([
      jwtAuthenticator({ singleUse: true }),
      resource('AdmissionPolicy', 'api', { authenticators: ['sso'], validations }),
    ]);
    const token = await sign({ jti: 'a' });
    expect(await code(token, '/closed')).toBe('validation_failed');
    expect(await code(token)).toBe('ok');
  });
});
