import { createServer } from 'node:http';
import { exportJWK } from 'jose';
import Provider from 'oidc-provider';
import { beforeAll, expect, test } from 'vitest';
import {
  eventually,
  listen,
  makeSigningKey,
  randomSecret,
  request,
  resource,
  startStack,
} from '../../support/index.js';

const AUDIENCE = 'https://api.example.com';
/** These characters have to be encoded in Basic authentication. */
const SECRET = `${randomSecret()}+:% &`;
const sent = [];
let provider, stack;

/** A real provider of opaque tokens, which the client `reports` gets and the client `tollgate` asks about. */
async function startOpaqueProvider() {
  const server = createServer();
  const { port, stop } = await listen(server);
  const issuer = `http://127.0.0.1:${port}`;
  const client = { client_secret: SECRET, response_types: [], redirect_uris: [] };
  const oidc = new Provider(issuer, {
    jwks: { keys: [await exportJWK((await makeSigningKey('RS256')).privateKey)] },
    clients: [
      { ...client, client_id: 'tollgate', grant_types: [] },
      {
        ...{ ...client, client_id: 'reports', token_endpoint_auth_method: 'client_secret_post' },
        grant_types: ['client_credentials'],
      },
    ],
    cookies: { keys: [SECRET] },
    ttl: { ClientCredentials: 3600, RefreshToken: 3600, Grant: 3600 },
    features: {
      devInteractions: { enabled: false },
      clientCredentials: { enabled: true },
      introspection: { enabled: true, allowedPolicy: () => true },
      revocation: { enabled: true, allowedPolicy: () => true },
      resourceIndicators: { getResourceServerInfo: () => ({ scope: 'read write', accessTokenFormat: 'opaque' }) },
    },
  });
  server.on('request', oidc.callback());

  const post = (path, form) =>
    request(port, path, {
      headers: { 'content-type': 'application/x-www-form-urlencoded' },
      body: new URLSearchParams({ client_id: 'reports', client_secret: SECRET, ...form }).toString(),
    });
  async function token(resource = AUDIENCE) {
    const answer = await post('/token', { grant_type: 'client_credentials', scope: 'read write', resource });
    if (answer.status !== 200) throw new Error(`The provider gave no token: ${answer.body}`);
    return answer.json.access_token;
  }
  async function refreshToken() {
    const grantId = await new oidc.Grant({ accountId: 'ada', clientId: 'reports' }).save();
    return new oidc.RefreshToken({ accountId: 'ada', grantId, client: await oidc.Client.find('reports') }).save();
  }
  return { issuer, post, token, refreshToken, stop };
}

beforeAll(async () => {
  provider = await startOpaqueProvider();
  const variants = {
    cached: { audiences: [AUDIENCE], issuers: [provider.issuer], cacheFor: '10m' },
    uncached: { cacheFor: '0s' },
    'wrong-client': { clientId: 'nobody' },
  };
  const client = {
    url: `${provider.issuer}/token/introspection`,
    clientId: 'tollgate',
    clientSecret: { env: 'SECRET' },
  };
  stack = await startStack({
    env: { SECRET },
    args: ['--decision-log', 'all'],
    config: Object.entries(variants).flatMap(([name, fields]) => [
      resource('Authenticator', name, {
        introspection: { ...client, ...fields },
        credentials: [{ header: 'authorization', scheme: 'Bearer' }, { query: 'access_token' }],
      }),
      resource('AdmissionPolicy', name, {
        match: [{ paths: [`/${name}`] }],
        authenticators: [name],
        upstreamHeaders: { set: { 'x-user': 'identity.id', 'x-scopes': 'identity.scopes' } },
      }),
    ]),
  });
});

/** A request waits only a second for the provider, which a busy machine can overrun. */
function send(path, token) {
  sent.push(token);
  return eventually(async () => {
    const answer = await stack.request(path, { token });
    return answer.status !== 503 && answer;
  });
}

test('a token reaches the upstream as its client, with one call to the provider', async () => {
  const token = await provider.token();
  for (let i = 0; i < 3; i++)
    expect((await send('/cached', token)).json.headers).toMatchObject({
      'x-user': ['reports'],
      'x-scopes': ['read,write'],
    });
  expect((await stack.request(`/cached?access_token=${token}`)).status).toBe(200);
  const metrics = await stack.tollgate.metrics();
  expect(metrics.value('tollgate_provider_calls_total', { authenticator: 'cached', result: 'accepted' })).toBe(1);
});

test.each([
  ['made-up token', '/cached', () => randomSecret(), 'the token is not active'],
  ['JWT', '/cached', async () => (await makeSigningKey()).sign({ sub: 'ada' }), 'the token is not active'],
  ["neighbour's token", '/cached', () => provider.token('https://other.test'), 'the token is for another audience'],
  ['refresh token', '/cached', () => provider.refreshToken(), 'the token is for another audience'],
  ['refresh token', '/uncached', () => provider.refreshToken(), 'the token is not an access token'],
])('a %s gets 401 at %s', async (_, path, token, detail) => {
  const { json, headers } = await send(path, await token());
  expect(json).toMatchObject({ status: 401, detail });
  expect(headers['www-authenticate']).toMatch(/^Bearer .*error="invalid_token"/);
});

test('a token that the provider revokes is refused', async () => {
  const token = await provider.token();
  expect((await send('/uncached', token)).status).toBe(200);
  await provider.post('/token/revocation', { token });
  expect((await send('/uncached', token)).status).toBe(401);
});

test('the admin API revokes a cached token, and no other', async () => {
  const [token, other] = [await provider.token(), await provider.token()];
  expect((await send('/cached', token)).status).toBe(200);
  const { status, body } = await stack.tollgate.admin('POST', '/v1/revocations', { authenticator: 'cached', token });
  expect(status, body).toBeLessThan(300);
  await eventually(async () => (await send('/cached', token)).json.code === 'token_revoked');
  expect((await send('/cached', other)).status).toBe(200);
});

test('explain asks the provider, and does not show the token', async () => {
  const token = await provider.token();
  const input = { request: { path: '/cached', headers: { authorization: `Bearer ${token}` } } };
  await eventually(async () => {
    const { json, body } = await stack.tollgate.admin('POST', '/v1/explain', input);
    expect(json).toMatchObject({ authenticator: 'cached', answer: { code: 'ok' } });
    expect(body).not.toContain(token);
  });
});

test('a wrong client or an outage gives 503, and no token or secret is ever logged', async () => {
  const [known, unseen] = [await provider.token(), await provider.token()];
  await send('/cached', known);
  expect((await stack.request('/wrong-client', { token: unseen })).status).toBe(503);
  await eventually(() => stack.tollgate.process.stdout.includes('check clientId and clientSecret'));
  await provider.stop();
  expect((await stack.request('/cached', { token: unseen })).status).toBe(503);
  expect((await stack.request('/cached', { token: known })).status).toBe(200);

  await stack.tollgate.stop();
  const output = stack.tollgate.process.stdout + stack.tollgate.process.stderr;
  expect(output).toContain('reports');
  for (const secret of [...sent, unseen, SECRET]) expect(output).not.toContain(secret);
});
