import { expect, test } from 'vitest';
import { randomSecret, resource } from '../../support/index.js';
import { createBench, jwtAuthenticator, SECRET, sign, signText, T0 } from './rig.js';

const benchWith = (jwt = {}) => createBench([jwtAuthenticator(jwt)], {}, { storeStaleMs: Infinity });

test.each([
  ['exp', { exp: T0 + 60 }, '0s', 59_999, 60_000, 'token_expired'],
  ['exp', { exp: T0 + 60 }, undefined, 64_999, 65_000, 'token_expired'],
  ['exp', { exp: T0 + 60.5 }, '0s', 60_499, 60_500, 'token_expired'],
  ['nbf', { nbf: T0 + 60 }, '0s', 60_000, 59_999, 'invalid_token'],
  ['nbf', { nbf: T0 + 60 }, undefined, 55_000, 54_999, 'invalid_token'],
  ['iat', { iat: T0 + 60 }, '0s', 60_000, 59_999, 'invalid_token'],
  ['iat', { iat: T0 + 60 }, undefined, 55_000, 54_999, 'invalid_token'],
])('%s holds to the millisecond, cold or cached: %j, skew %s', async (_, claims, clockSkew, good, bad, refusal) => {
  const { at, code } = await benchWith({ clockSkew });
  const token = await sign(claims);
  for (const [ms, expected] of [
    [bad, refusal],
    [good, 'ok'],
    [good, 'ok'],
    [bad, refusal],
  ]) {
    at(ms);
    expect(await code(token)).toBe(expected);
  }
});

test.each(['exp', 'nbf', 'iat'])('%s in milliseconds, or as text, is refused with the cause', async (name) => {
  const { detail } = await benchWith();
  expect(await detail(sign({ [name]: T0 * 1000 }))).toBe(
    `the "${name}" claim is in milliseconds; it must be in seconds`,
  );
  const asText = JSON.stringify({ sub: 'alice', exp: T0 + 60, [name]: String(T0) });
  expect(await detail(signText(asText))).toBe(`the "${name}" claim must be a number`);
});

test('maxLifetime admits exactly its length, is a 400 above it, and needs iat', async () => {
  const { check, code, detail } = await benchWith({ maxLifetime: '30m' });
  expect(await code(sign({ exp: T0 + 1800 }))).toBe('ok');
  expect(await check(sign({ exp: T0 + 1801 }))).toMatchObject({ status: 400, code: 'token_lifetime_too_long' });
  expect(await detail(sign({ iat: undefined }))).toBe('the token has no "iat" claim');
});

test('exp is required unless requiredClaims is empty, and is honoured where present', async () => {
  expect(await (await benchWith()).detail(sign({ exp: undefined }))).toBe('the token has no "exp" claim');
  const { at, code } = await benchWith({ requiredClaims: [] });
  at(10 * 365 * 86_400_000);
  expect(await code(sign({ exp: undefined }))).toBe('ok');
  expect(await code(sign())).toBe('token_expired');
});

test('issuer and audience are compared exactly', async () => {
  const good = { iss: 'https://id.example.com/', aud: 'api' };
  const { detail } = await benchWith({ issuers: [good.iss], audiences: ['api', 'old'] });
  for (const aud of ['api', ['web', 'old']]) expect(await detail(sign({ ...good, aud }))).toBeUndefined();
  for (const aud of ['API', 'api web', [], [['api']], undefined]) {
    expect(await detail(sign({ ...good, aud }))).toBe('the token is for another audience');
  }
  for (const iss of ['https://id.example.com', [good.iss], undefined]) {
    expect(await detail(sign({ ...good, iss }))).toBe('the token is from another issuer');
  }
});

test('typ is a media type', async () => {
  const { code } = await benchWith({ typ: 'at+jwt' });
  const types = ['at+jwt', 'application/AT+JWT', 'JWT', undefined];
  const codes = await Promise.all(types.map((typ) => code(sign({}, SECRET, { typ }))));
  expect(codes).toEqual(['ok', 'ok', 'invalid_token', 'invalid_token']);
});

test('claims are judged only after the signature', async () => {
  const { detail } = await benchWith({ audiences: ['api'], issuers: ['us'], maxLifetime: '1s', typ: 'other' });
  expect(await detail(sign({ exp: T0 - 60 }, randomSecret()))).toBe("the token's signature is not valid");
});

test.each([[undefined], [''], [null], [true], [1.5], [['alice']], [{}]])('the sub %j names nobody', async (sub) => {
  expect(await (await benchWith()).detail(sign({ sub }))).toBe('the token names no subject');
});

test.each([undefined, 'claims.sub'])(
  '64-bit ids stay exact, and larger ones are refused: subject %s',
  async (subject) => {
    const { check } = await benchWith({ subject });
    const idOf = async (sub) => (await check(signText(`{"sub": ${sub},"exp":${T0 + 60}}`))).identity?.id;
    for (const id of ['0', '9007199254740992', '9007199254740993', '9223372036854775807'])
      expect(await idOf(id)).toBe(id);
    for (const id of ['9223372036854775808', '9007199254740993.0', '1e30']) expect(await idOf(id)).toBeUndefined();
  },
);

test('a validation that is false, or cannot be evaluated, is a 401 with its message', async () => {
  const { detail } = await benchWith({ validations: [{ expression: "claims.use == 'access'", message: 'wrong use' }] });
  const details = await Promise.all(['access', 'id', undefined].map((use) => detail(sign({ use }))));
  expect(details).toEqual([undefined, 'wrong use', 'wrong use']);
});

test('the plan is the claim, else the default, and never none by omission', async () => {
  const plans = ['free', 'gold'].map((name) => resource('Plan', name));
  const { check, load, code } = await createBench([
    ...plans,
    jwtAuthenticator({ plan: 'claims.tier' }, 'sso', { defaultPlan: 'free' }),
  ]);
  const decisions = await Promise.all(['gold', 'other', undefined].map((tier) => check(sign({ tier }))));
  expect(decisions.map(({ plan }) => plan)).toEqual(['gold', 'free', 'free']);
  await load([...plans, jwtAuthenticator({ plan: 'claims.tier' })]);
  expect(await code(sign())).toBe('unknown_plan');
});

test('what is no JWT is refused as such', async () => {
  const { detail } = await benchWith();
  const tokens = ['x', '..', 'a.b.c', `${await sign()}.x.y`, `${await sign()} x`, 'é.é.é'];
  for (const token of [
    ...tokens,
    ...['[]', 'null', '{', `{"a":${'['.repeat(5000)}${']'.repeat(5000)}}`].map((text) => signText(text)),
  ]) {
    expect(await detail(token)).toContain('the token is not a well-formed JWT');
  }
});
