import { randomBytes, randomUUID } from 'node:crypto';
import { expect } from 'vitest';
import { randomSecret, resource, signToken, startRedis, startTcpProxy, startTollgate } from '../../support/index.js';

const hs256 = (name, jwt) => resource('Authenticator', name, { jwt: { algorithms: ['HS256'], ...jwt } });
const route = (name, authenticators, rest = {}) =>
  resource('AdmissionPolicy', name, { match: [{ paths: [`/${name}`] }], authenticators, ...rest });
const shown = { 'x-id': 'identity.id', 'x-plan': 'identity.plan', 'x-scopes': 'identity.scopes' };

const CONFIG = [
  hs256('sso', { keys: { static: [{ env: 'SSO_SECRET' }] }, issuers: ['sso'] }),
  hs256('apps', { keys: { consumerClaim: 'sub' } }),
  hs256('once', { keys: { consumerClaim: 'sub' }, singleUse: true }),
  resource('Authenticator', 'keys', {
    apiKey: {},
    credentials: [{ header: 'authorization', scheme: 'Bearer' }, { query: 'key' }, { cookie: 'key' }],
  }),
  ...['free', 'gold'].map((name) => resource('Plan', name)),
  route('api', ['sso', 'apps', 'keys'], { upstreamHeaders: { set: shown } }),
  route('once', ['once']),
  route('scarce', ['once'], { quota: { limits: [{ name: 'day', limit: 1, window: '1d' }] } }),
];

/** Two replicas on one Redis, each behind a link of its own. `argsOf` gives the flags of each. */
export async function startFleet(argsOf: (index: number) => string[]) {
  const env = { SSO_SECRET: randomSecret(), TOLLGATE_ENCRYPTION_KEY: randomBytes(32).toString('base64') };
  const redis = await startRedis();
  const links = [await startTcpProxy(redis), await startTcpProxy(redis)];
  const replicas = await Promise.all(
    links.map((link, i) => startTollgate({ config: CONFIG, env, redis: link, args: argsOf(i) })),
  );
  /** Every key, secret and token that has been made. */
  const sensitive = [...Object.values(env), replicas[0].adminToken];
  const noted = (text) => (sensitive.push(text), text);

  async function admin(method, path, json = undefined) {
    const answer = await replicas[0].admin(method, path, json);
    expect(answer.status, answer.body).toBeLessThan(300);
    return answer.json;
  }

  /** A stored consumer with an API key, and a secret for each of `apps` and `once`. */
  async function newConsumer(spec = {}) {
    const id = randomUUID();
    const path = `/v1/consumers/${id}`;
    await admin('PUT', path, spec);
    const { key, id: keyId } = await admin('POST', `${path}/keys`, { authenticator: 'keys' });
    const apps = await admin('POST', `${path}/secrets`, { authenticator: 'apps' });
    const once = await admin('POST', `${path}/secrets`, { authenticator: 'once' });
    sensitive.push(key, apps.secret, once.secret);
    const signer = (secret) => async (claims) => noted(await signToken(secret, { sub: id, ...claims }));
    return { id, path, key, keyId, secretId: apps.id, sign: signer(apps.secret), signOnce: signer(once.secret) };
  }

  return {
    ...{ redis, links, replicas, sensitive, admin, newConsumer },
    ssoToken: async (claims) => noted(await signToken(env.SSO_SECRET, { iss: 'sso', ...claims })),
  };
}

export async function codeAt(replica, token, path = '/api') {
  return (await replica.check(path, { token })).metadata.code;
}
