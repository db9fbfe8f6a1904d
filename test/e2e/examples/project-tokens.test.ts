import { expect, test } from 'vitest';
import { administer, signUpSigner } from '../../programs/demo/example-stack.js';
import { projectToken, projectTokens } from '../../programs/demo/project-tokens.js';
import { eventually, nowSeconds } from '../../support/index.js';
import { outcome, useExample } from './stack.js';

const stack = useExample(projectTokens);
const call = async (token: string | Promise<string>) => outcome(await stack.request('/things', { token: await token }));

test('app_id selects the secret, and exp is honoured when it is there', async () => {
  const secret = await signUpSigner(stack, 'borealis', 'projects');
  await signUpSigner(stack, 'cassini', 'projects');
  const { json } = await stack.request('/things', { token: await projectToken('borealis', secret) });
  expect(json.headers['x-project-id']).toEqual(['borealis']);
  expect(await call(projectToken('cassini', secret))).toBe('401 invalid_token');
  expect(await call(projectToken('borealis', secret, { exp: nowSeconds() + 600 }))).toBe('200');
  expect(await call(projectToken('borealis', secret, { exp: nowSeconds() - 60 }))).toBe('401 token_expired');
  for (const claims of [{ iss: 'other' }, { type: 'local' }, { iat: undefined }])
    expect(await call(projectToken('borealis', secret, claims))).toBe('401 invalid_token');
});

test('a revocation and a rotation outlast a restart', async () => {
  const oldSecret = await signUpSigner(stack, 'dione', 'projects');
  const [leaked, other] = await Promise.all([1, 2].map((iat) => projectToken('dione', oldSecret, { iat })));
  await administer(stack, 'POST', '/v1/revocations', { authenticator: 'projects', token: leaked });
  const rotation = { authenticator: 'projects', overlap: '1h' };
  const { secret } = await administer(stack, 'POST', '/v1/consumers/dione/secrets', rotation);

  await stack.restartReplica(0);
  await eventually(async () => (await call(projectToken('dione', secret))) === '200');
  expect(await call(leaked!)).toBe('401 token_revoked');
  expect(await call(other!)).toBe('200');
});
