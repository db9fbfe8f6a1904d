import { subtle } from 'node:crypto';
import { afterEach, expect, test, vi } from 'vitest';
import { randomSecret, resource } from '../../support/index.js';
import { createBench, jwtAuthenticator, SECRET, sign } from './rig.js';

afterEach(() => vi.restoreAllMocks());

test('a reload keeps the verified tokens of an authenticator that has not changed', async () => {
  const { code, load } = await createBench([jwtAuthenticator()]);
  const token = await sign();
  const verify = vi.spyOn(subtle, 'verify');
  expect(await code(token)).toBe('ok');
  await load([jwtAuthenticator(), resource('Plan', 'new'), resource('Authenticator', 'keys', { apiKey: {} })]);
  expect(await code(token)).toBe('ok');
  expect(verify).toHaveBeenCalledTimes(1);
});

test.each([
  ['spec', { audiences: ['other'] }, {}],
  ['secret', {}, { SECRET: randomSecret() }],
])('no verdict outlives a change of the %s, whichever edition gave it', async (_, jwt, secrets) => {
  const { code, load } = await createBench([jwtAuthenticator()]);
  const token = await sign();
  expect(await code(token)).toBe('ok');
  // The second edition to verify a token files it under the authenticator's name.
  await load([jwtAuthenticator({ algorithms: ['HS256', 'HS384'] })]);
  expect(await code(token)).toBe('ok');
  await load([jwtAuthenticator(jwt)], secrets);
  expect(await code(token)).toBe('invalid_token');
});

test('a kept token follows its consumer', async () => {
  const apps = jwtAuthenticator({ keys: { consumerClaim: 'sub' } }, 'apps');
  const alice = (more = {}) =>
    resource('Consumer', 'alice', { signingSecrets: [{ authenticator: 'apps', env: 'SECRET' }], ...more });
  const { code, load } = await createBench([apps, alice()]);
  const token = await sign();
  const after = (resources, secret = SECRET) => load(resources, { SECRET: secret }).then(() => code(token));
  expect(await code(token)).toBe('ok');
  expect(await after([apps, alice({ suspended: true })])).toBe('consumer_suspended');
  expect(await after([apps, alice()])).toBe('ok');
  expect(await after([apps, alice()], randomSecret())).toBe('invalid_token');
  expect(await after([apps, alice()])).toBe('ok');
  expect(await after([apps])).toBe('invalid_token');
});
