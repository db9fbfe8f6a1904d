import { readFileSync } from 'node:fs';
import { describe, expect, test, vi } from 'vitest';
import { parse } from 'yaml';
import { makeSigningKey, repoPath, resource } from '../../support/index.js';
import { createBench, TIMES } from './rig.js';
import { PROVIDERS } from './provider-shapes.js';

// The manual's blocks run as they are written, so their URLs are answered from here and never called.
const published = vi.hoisted(() => new Map());
vi.mock('../../../src/authn/keys/fetch-document.js', async (original) => ({
  ...(await original()),
  fetchDocument: async (url) => published.get(url.href),
}));

const key = await makeSigningKey('RS256');
for (const { claims, jwksUrl, jwk, otherJwk, publish } of Object.values(PROVIDERS)) {
  const discoveryUrl = `${claims.iss.replace(/\/$/, '')}/.well-known/openid-configuration`;
  published.set(discoveryUrl, { issuer: claims.iss, jwks_uri: jwksUrl });
  const keys = [otherJwk, jwk ?? {}].filter(Boolean).map((fields) => ({ ...key.jwk, ...fields }));
  published.set(jwksUrl, publish?.(key) ?? { keys });
}

const balancerKey = await makeSigningKey();
published.set('https://public-keys.auth.elb.eu-west-1.amazonaws.com/KEY-ID', balancerKey.pem);

const manual = readFileSync(repoPath('docs/identity-providers.md'), 'utf8');
const authenticators = [...manual.matchAll(/```yaml\n(.*?)```/gs)].map(([, block]) => parse(block));
const policies = Object.entries(PROVIDERS).map(([name, { rule = 'true' }]) =>
  resource('AdmissionPolicy', name, {
    match: [{ paths: [`/${name}`] }],
    authenticators: Object.keys(PROVIDERS),
    validations: [{ expression: rule }],
  }),
);
policies.push(resource('AdmissionPolicy', 'alb', { match: [{ paths: ['/alb'] }], authenticators: ['alb'] }));
const bench = await createBench([...authenticators, ...policies], {
  '/etc/cluster-ca/ca.crt': '-----BEGIN CERTIFICATE-----',
});

describe.each(Object.entries(PROVIDERS))('%s, on one header with all the others', (name, shape) => {
  const header = { kid: shape.jwk?.kid ?? key.kid, ...shape.header };
  const check = (changes) => bench.check(key.sign({ ...TIMES, ...shape.claims, ...changes }, header), `/${name}`);

  test.each(shape.accepted)('accepts %j', async (changes, id, scopes) => {
    expect(await check(changes)).toMatchObject({ code: 'ok', authenticator: name, identity: { id, scopes } });
  });

  test.each(shape.refused)('refuses %j', async (changes) => {
    expect(await check(changes)).toMatchObject({ status: 401, code: 'invalid_token' });
  });
});

test('an AWS load balancer is told from others by the signer in its header', async () => {
  async function code(account) {
    const signer = `arn:aws:elasticloadbalancing:eu-west-1:${account}:loadbalancer/app/shop/1a2b`;
    const headers = { 'x-amzn-oidc-data': await balancerKey.sign(TIMES, { signer }) };
    return (await bench.send({ target: '/alb', headers })).code;
  }
  expect([await code('111111111111'), await code('222222222222')]).toEqual(['ok', 'invalid_token']);
});
