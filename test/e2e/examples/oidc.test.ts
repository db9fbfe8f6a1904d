import { expect, test } from 'vitest';
import { oidc, PREFLIGHT } from '../../programs/demo/oidc.js';
import { makeSigningKey } from '../../support/index.js';
import { outcome, useExample } from './stack.js';

const stack = useExample(oidc);

test("only the provider's tokens for this API pass, each on the routes of its scope", async () => {
  const token = await stack.logIn('ada', 'orders:write');
  const { json } = await stack.request('/v1/orders', { token, json: { item: 'book' } });
  expect(json.headers['x-user-id']).toEqual(['ada']);
  expect(json.headers.authorization).toBeUndefined();
  expect(outcome(await stack.request('/v1/orders', { token }))).toBe('403 validation_failed');
  expect(outcome(await stack.request('/v1/invoices', { token }))).toBe('403 no_policy');

  const forOthers = await stack.logIn('ada', 'orders:read', 'another-api');
  const forged = await (await makeSigningKey()).sign({ aud: 'orders-api', scope: 'orders:read' });
  for (const bad of [forOthers, forged])
    expect(outcome(await stack.request('/v1/orders', { token: bad }))).toBe('401 invalid_token');
});

test('a preflight is answered with no token and no upstream', async () => {
  const calls = stack.upstream.calls();
  expect(await stack.request('/v1/orders', PREFLIGHT)).toMatchObject({
    status: 204,
    headers: { 'access-control-allow-origin': 'https://app.example.com', 'access-control-max-age': '600' },
  });
  const stranger = { ...PREFLIGHT, headers: { origin: 'https://other.example.com' } };
  expect(outcome(await stack.request('/v1/orders', stranger))).toBe('403 validation_failed');
  expect(stack.upstream.calls()).toBe(calls);
});

test('a client cannot get a new catalog counter from X-Forwarded-For', async () => {
  const outcomes = [];
  for (let i = 0; i <= 10; i++) {
    outcomes.push(outcome(await stack.request('/catalog', { headers: { 'x-forwarded-for': `203.0.113.${i}` } })));
  }
  expect(outcomes.at(-1)).toBe('429 quota_exceeded');
});
