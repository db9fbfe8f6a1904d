import { randomBytes, randomUUID } from 'node:crypto';
import { signToken, type Claims } from '../../support/index.js';
import { startExample } from './example-stack.js';
import { curl, type Scenario } from './scenario.js';

export const JWT_SECRET = randomBytes(32).toString('hex');
export const VERIFY_PATH = '/api/v2/jwt/verify_token/';

export function accessToken(claims: Claims = {}, header: Claims = {}, secret: string | Buffer = JWT_SECRET) {
  return signToken(secret, { sub: undefined, user_id: 42, token_type: 'access', jti: randomUUID(), ...claims }, header);
}

export const sharedSecretJwt: Scenario = {
  source: 'examples/shared-secret-jwt',
  start: (options) => startExample('shared-secret-jwt', { ...options, env: { JWT_SECRET } }),
  async play(stack, show) {
    const { request } = stack;
    const token = await accessToken();
    show('A client has its token verified', await request(VERIFY_PATH, { json: { token } }), 200);
    show('It calls the API with that token', await request('/api/v2/things', { token }), 200);
    show('It sends the same jti again', await request('/api/v2/things', { token }), 401);
    const inMilliseconds = await accessToken({ iat: Date.now(), exp: Date.now() + 300_000 });
    show('It gives its times in milliseconds', await request('/api/v2/things', { token: inMilliseconds }), 401);
    return curl(stack, await accessToken(), '/api/v2/things');
  },
};
