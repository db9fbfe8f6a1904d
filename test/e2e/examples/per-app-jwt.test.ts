import { expect, test } from 'vitest';
import { signUpSigner } from '../../programs/demo/example-stack.js';
import { appToken, perAppJwt } from '../../programs/demo/per-app-jwt.js';
import { eventually } from '../../support/index.js';
import { outcome, useExample } from './stack.js';

const stack = useExample(perAppJwt);
const call = async (token: Promise<string>) => outcome(await stack.request('/things', { token: await token }));

test("an application's secret verifies its own tokens and no other's", async () => {
  const secret = await signUpSigner(stack, 'shipping', 'apps', { attributes: { tenant: 't-18' } });
  const shipping = { sub: 'shipping', tid: 't-18' };
  expect(await call(appToken(shipping, 60, secret))).toBe('200');
  expect(await call(appToken(shipping, 60))).toBe('401 invalid_token');
  expect(await call(appToken({}, 60, secret))).toBe('401 invalid_token');
  expect(await call(appToken({ ...shipping, tid: 't-17' }, 60, secret))).toBe('401 validation_failed');
});

test('thirty minutes pass once, and a second more is a 400', async () => {
  const token = appToken({}, 1800);
  expect(await call(token)).toBe('200');
  expect(await call(token)).toBe('401 token_replayed');
  expect(await call(appToken({}, 1801))).toBe('400 token_lifetime_too_long');
});

test('src is trimmed, and goes to the upstream and the log', async () => {
  const token = await appToken({ src: '\u3000東京_pc ' });
  const { json } = await stack.request('/things', { token, headers: { 'x-source': 'forged' } });
  expect(json.headers['x-source'].map(decodeURIComponent)).toEqual(['東京_pc']);
  await eventually(() =>
    expect(stack.tollgate.logs()).toContainEqual(
      expect.objectContaining({ identity: 'billing', annotations: { 'api/source': '東京_pc' } }),
    ),
  );
  for (const src of ['<script>', 'a"b', 'a\r\nx-admin: 1'])
    expect(await call(appToken({ src }))).toBe('401 invalid_token');
});
