import { nowSeconds, signToken, type Claims } from '../../support/index.js';
import { administer, signUpSigner, startExample } from './example-stack.js';
import { curl, type Scenario } from './scenario.js';

/** By default one that never expires. */
export function projectToken(project: string, secret: string, claims: Claims = {}) {
  return signToken(secret, {
    app_id: project,
    iss: 'platform',
    type: 'remote',
    sub: undefined,
    exp: undefined,
    ...claims,
  });
}

export const projectTokens: Scenario = {
  source: 'examples/project-tokens',
  start: (options) => startExample('project-tokens', options),
  async play(stack, show) {
    const call = (token: string) => stack.request('/things', { token });
    const secret = await signUpSigner(stack, 'atlas', 'projects');
    const old = await projectToken('atlas', secret, { iat: nowSeconds() - 365 * 86_400 });
    const recent = await projectToken('atlas', secret);
    show('A project calls with a token that is a year old and has no exp', await call(old), 200);
    await administer(stack, 'POST', '/v1/revocations', { authenticator: 'projects', token: old });
    show('That one token is revoked', await call(old), 401);
    show("The project's other token goes on", await call(recent), 200);
    const rotation = { authenticator: 'projects', overlap: '0s' };
    const { secret: newSecret } = await administer(stack, 'POST', '/v1/consumers/atlas/secrets', rotation);
    show('Its secret is rotated with no overlap, which ends that token too', await call(recent), 401);
    return curl(stack, await projectToken('atlas', newSecret), '/things');
  },
};
