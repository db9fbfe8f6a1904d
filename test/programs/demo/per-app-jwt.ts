import { randomUUID } from 'node:crypto';
import { nowSeconds, randomSecret, signToken, type Claims } from '../../support/index.js';
import { signUpSigner, startExample } from './example-stack.js';
import { curl, type Scenario } from './scenario.js';

const BILLING_SECRET = randomSecret();

/** By default a token of the declared application, for the longest time that is allowed. */
export function appToken(claims: Claims = {}, lifetimeSeconds = 1800, secret = BILLING_SECRET) {
  const iat = nowSeconds();
  const own = { iss: 'https://api.example.com/apps', sub: 'billing', tid: 't-17', src: 'Example_computer_name' };
  return signToken(secret, { ...own, jti: randomUUID(), iat, exp: iat + lifetimeSeconds, ...claims });
}

export const perAppJwt: Scenario = {
  source: 'examples/per-app-jwt',
  start: (options) => startExample('per-app-jwt', { ...options, env: { BILLING_SECRET } }),
  async play(stack, show) {
    const call = async (token: Promise<string>) => stack.request('/things', { token: await token });
    show('The billing application signs a token for 30 minutes', await call(appToken()), 200);
    show('It signs one for a second longer', await call(appToken({}, 1801)), 400);
    show('It names another tenant', await call(appToken({ tid: 't-18' })), 401);
    show('It puts markup in src', await call(appToken({ src: '<b>pc</b>' })), 401);
    const otherSecret = await signUpSigner(stack, 'marketing', 'apps', { attributes: { tenant: 't-17' } });
    show("Another application signs in billing's name", await call(appToken({}, 1800, otherSecret)), 401);
    return curl(stack, await appToken(), '/things');
  },
};
