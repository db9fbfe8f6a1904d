import { expect, test } from 'vitest';
import { accessToken, JWT_SECRET, sharedSecretJwt, VERIFY_PATH } from '../../programs/demo/shared-secret-jwt.js';
import { inParallel, nowSeconds, tally } from '../../support/index.js';
import { LARGE_BODY, outcome, useExample } from './stack.js';

const stack = useExample(sharedSecretJwt);
const call = async (token: Promise<string>) => outcome(await stack.request('/api/v2/things', { token: await token }));
const verify = async (token: Promise<string>) =>
  outcome(await stack.request(VERIFY_PATH, { json: { token: await token } }));

test('a token needs HS256, typ, the secret as text, and its claims', async () => {
  expect(await call(accessToken({ ext_id: 'anything' }))).toBe('200');
  expect(await call(accessToken({}, { alg: 'HS512' }))).toBe('401 invalid_token');
  expect(await call(accessToken({}, { typ: undefined }))).toBe('401 invalid_token');
  expect(await call(accessToken({}, {}, Buffer.from(JWT_SECRET, 'hex')))).toBe('401 invalid_token');
  expect(await call(accessToken({ user_id: '42' }))).toBe('401 invalid_token');
  expect(await call(accessToken({ token_type: 'refresh' }))).toBe('401 invalid_token');
  expect(await call(accessToken({ exp: nowSeconds() }))).toBe('401 token_expired');
});

test('a numeric jti passes once, however many send it at once', async () => {
  const token = accessToken({ jti: 1234 });
  expect(tally(await inParallel(10, 10, () => call(token)))).toEqual({ 200: 1, '401 token_replayed': 9 });
});

test('verify_token checks the signature and the expiry, and calls no upstream', async () => {
  const calls = stack.upstream.calls();
  expect(await verify(accessToken({ user_id: undefined, token_type: 'refresh' }))).toBe('200');
  expect(await verify(accessToken({}, {}, 'another secret'))).toBe('401 invalid_token');
  expect(await verify(accessToken({ exp: nowSeconds() }))).toBe('401 token_expired');
  expect(outcome(await stack.request(VERIFY_PATH, { json: {} }))).toBe('401 missing_credentials');
  expect(stack.upstream.calls()).toBe(calls);
});

test('Envoy buffers the body of verify_token alone', async () => {
  const upload = await stack.request('/api/v2/things', { token: await accessToken(), body: LARGE_BODY });
  expect(upload.json.body).toHaveLength(LARGE_BODY.length);
  expect((await stack.request(VERIFY_PATH, { body: 'x'.repeat(32_769) })).status).toBe(413);
});
