import { once } from 'node:events';
import { createServer, type IncomingMessage } from 'node:http';
import { createServer as createTlsServer, request } from 'node:https';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { createServer as createBalancer, type TLSSocket } from 'node:tls';
import { exportJWK } from 'jose';
import * as oauth from 'oauth4webapi';
import Provider from 'oidc-provider';
import { beforeAll, describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { blocksOf, readPage } from '../../docs/markdown.js';
import { issueCertificate } from '../../support/certificates.js';
import { patientEnvoy } from '../../support/envoy.js';
import { listen, makeCertificates, makeSigningKey, randomSecret, resource } from '../../support/index.js';
import { startEnvoy, startStack, tally, type Certificate, type Envoy, type Stack } from '../../support/index.js';
import { startHttpMode } from '../platforms/support.js';

const SECRET = randomSecret();
const CLIENT = { client_id: 'reports' };
const FORMATS = ['jwt', 'opaque'];
const audienceOf = (format: string) => `https://${format}.example.com`;
const pki = await makeCertificates();

/** A `fetch` that trusts the test's CA, and shows a certificate if it is given one. */
function fetchOverTls(client?: Certificate) {
  return async (url: string, { method, headers, body }: any = {}) => {
    const tls = { ca: pki.ca.cert, cert: client?.cert, key: client?.key };
    const sent = request(url, { method, headers, agent: false, ...tls }).end(body?.toString());
    const [answer] = (await once(sent, 'response')) as [IncomingMessage];
    return new Response(await text(answer), { status: answer.statusCode, headers: answer.headers as any });
  };
}

/** Binds a token to the DPoP key that asks for it. The client `service` gets tokens bound to its certificate. */
async function startProvider() {
  const plain = createServer();
  const secure = createTlsServer({ ...pki.server, ca: pki.ca.cert, requestCert: true, rejectUnauthorized: false });
  const [issuer, tlsUrl] = [
    `http://127.0.0.1:${(await listen(plain)).port}`,
    `https://127.0.0.1:${(await listen(secure)).port}`,
  ];
  const { privateKey, kid } = await makeSigningKey();
  const client = {
    ...{ client_secret: SECRET, id_token_signed_response_alg: 'ES256' },
    ...{ grant_types: ['client_credentials'], response_types: [], redirect_uris: [] },
  };
  const handle = new Provider(issuer, {
    jwks: { keys: [{ ...(await exportJWK(privateKey)), kid }] },
    clients: [
      { ...client, ...CLIENT },
      { ...client, client_id: 'tollgate' },
      { ...client, client_id: 'service', tls_client_certificate_bound_access_tokens: true },
    ],
    cookies: { keys: [SECRET] },
    ttl: { ClientCredentials: 3600 },
    features: {
      devInteractions: { enabled: false },
      clientCredentials: { enabled: true },
      introspection: { enabled: true, allowedPolicy: () => true },
      mTLS: {
        enabled: true,
        certificateBoundAccessTokens: true,
        getCertificate: ({ socket }) => (socket as TLSSocket).getPeerX509Certificate?.(),
      },
      resourceIndicators: {
        enabled: true,
        getResourceServerInfo: (_, audience) => ({
          scope: 'read',
          accessTokenFormat: new URL(audience).host.split('.')[0],
          jwt: { sign: { alg: 'ES256' } },
        }),
      },
    },
  }).callback();
  for (const server of [plain, secure]) server.on('request', handle);

  async function token(format: string, { DPoP, certificate }: { DPoP?: oauth.DPoPHandle; certificate?: Certificate }) {
    const server = { issuer, token_endpoint: `${tlsUrl}/token` };
    const asker = certificate ? { client_id: 'service' } : CLIENT;
    const parameters = { resource: audienceOf(format), scope: 'read' };
    const options = { DPoP, [oauth.customFetch]: fetchOverTls(certificate) };
    const secret = oauth.ClientSecretBasic(SECRET);
    const answer = await oauth.clientCredentialsGrantRequest(server, asker, secret, parameters, options);
    return (await oauth.processClientCredentialsResponse(server, asker, answer)).access_token;
  }
  return { issuer, token };
}

const provider = await startProvider();
const newKey = async () => oauth.DPoP(CLIENT, await oauth.generateKeyPair('ES256'));
const rules = (format: string) => ({ audiences: [audienceOf(format)], proofOfPossession: 'Required' });
const endpoint = { url: `${provider.issuer}/token/introspection`, clientId: 'tollgate' };
const config = [
  resource('Authenticator', 'jwt', {
    jwt: { algorithms: ['ES256'], keys: { discovery: provider.issuer }, ...rules('jwt') },
  }),
  resource('Authenticator', 'opaque', {
    introspection: { ...endpoint, clientSecret: { env: 'SECRET' }, ...rules('opaque') },
  }),
  resource('AdmissionPolicy', 'api', {
    authenticators: FORMATS,
    quota: { limits: [{ name: 'hour', limit: 1000, window: '1h' }] },
    upstreamHeaders: { set: { 'x-caller': "identity.authenticator + ' ' + identity.id" } },
  }),
];

let stack: Stack;
let tlsEnvoy: Envoy;
let balancerPort: number;

beforeAll(async () => {
  stack = await startStack({ replicas: 2, config, env: { SECRET }, envoy: { edit: patientEnvoy } });

  const balancer = createBalancer(pki.server, (outside) => {
    const inside = connect(stack.envoy.port, '127.0.0.1').on('error', () => outside.destroy());
    outside
      .on('error', () => inside.destroy())
      .pipe(inside)
      .pipe(outside);
  });
  balancerPort = (await listen(balancer)).port;

  const block = blocksOf(readPage('docs/client-certificates.md')).find((each) => each.text.includes('trusted_ca'))!;
  const transport = block.text
    .replace('/etc/envoy/tls/tls.crt', pki.server.certFile)
    .replace('/etc/envoy/tls/tls.key', pki.server.keyFile)
    .replace('/etc/envoy/tls/clients-ca.crt', pki.ca.certFile);
  tlsEnvoy = await startEnvoy({
    tollgate: stack.tollgate.ports.grpc,
    upstream: stack.upstream.port,
    edit(envoy) {
      patientEnvoy(envoy);
      Object.assign(envoy.static_resources.listeners[0].filter_chains[0], parse(transport));
    },
  });
});

/** Gives the caller as the upstream saw it, or else the challenge with an error, as the client library reads it. */
async function call(url: string, token: string, DPoP?: oauth.DPoPHandle, send: any = fetchOverTls()) {
  const options = { DPoP, [oauth.customFetch]: send, [oauth.allowInsecureRequests]: true };
  try {
    const answer = await oauth.protectedResourceRequest(token, 'GET', new URL(url), undefined, undefined, options);
    const body: any = await answer.json();
    return answer.ok ? body.headers['x-caller'].join() : `${answer.status} ${body.code}`;
  } catch (error) {
    if (!(error instanceof oauth.WWWAuthenticateChallengeError)) throw error;
    const { scheme, parameters } = error.cause.find((challenge) => challenge.parameters.error)!;
    return `${error.status} ${scheme} ${parameters.error}`;
  }
}

describe.each(FORMATS)("a provider's %s token", (format) => {
  const overTls = () => `https://127.0.0.1:${tlsEnvoy.port}/things`;
  let key: oauth.DPoPHandle;
  let token: string;
  beforeAll(async () => {
    key = await newKey();
    token = await provider.token(format, { DPoP: key });
  });

  test("passes with its key's proofs, in the clear, over TLS, and behind a load balancer that ends TLS", async () => {
    expect(await call(`${stack.envoy.url}/things?page=2`, token, key, fetch)).toBe(`${format} reports`);
    expect(await call(overTls(), token, key)).toBe(`${format} reports`);
    expect(await call(`https://localhost:${balancerPort}/a//%7eb/é`, token, key)).toBe(`${format} reports`);
  });

  test('is refused without its key', async () => {
    expect(await call(overTls(), token)).toBe('401 bearer invalid_token');
    expect(await call(overTls(), token, await newKey())).toBe('401 dpop invalid_token');
  });

  test('is refused if it is not bound', async () => {
    expect(await call(overTls(), await provider.token(format, {}))).toBe('401 bearer invalid_token');
  });

  test('has proofs that are good once across replicas, and each replay is counted', async () => {
    let headers: Record<string, string> = {};
    const recording = (url: string, init: any) => (({ headers } = init), fetch(url, init));
    expect(await call(`${stack.envoy.url}/things`, token, key, recording)).toBe(`${format} reports`);
    const replays = await Promise.all(Array.from({ length: 20 }, () => stack.request('/things', { headers })));
    expect(tally(replays.map(({ json }) => json.detail))).toEqual({ 'the DPoP proof has already been used': 20 });

    const labels = { authenticator: format, result: 'invalid_dpop_proof' };
    const counts = await Promise.all(stack.replicas.map((one) => one.metric('tollgate_authentications_total', labels)));
    expect(counts).toEqual([expect.any(Number), 20 - counts[0]!]);
    expect(Math.min(counts[0]!, counts[1]!)).toBeGreaterThan(0);

    const twice = await stack.request('/things', { headers: { ...headers, dpop: [headers.dpop!, headers.dpop!] } });
    expect(twice.json.detail).toContain('more than one DPoP header');
  });

  test('that is bound to a certificate passes only over mutual TLS with that one', async () => {
    const bound = await provider.token(format, { certificate: pki.client });
    const namesake = await issueCertificate(pki.ca, 'client', ['client.test']);
    expect(await call(overTls(), bound, undefined, fetchOverTls(pki.client))).toBe(`${format} service`);
    expect(await call(overTls(), bound, undefined, fetchOverTls(namesake))).toBe('401 bearer invalid_token');
    expect(await call(overTls(), bound)).toBe('401 bearer invalid_token');
  });
});

test('proofs are checked in HTTP mode too', async () => {
  const { front } = await startHttpMode({ config, env: { SECRET } });
  const [{ url }, key] = await Promise.all([front({ upstream: stack.upstream.port }), newKey()]);
  const token = await provider.token('jwt', { DPoP: key });
  expect(await call(`${url}/things?page=2`, token, key, fetch)).toBe('jwt reports');
  expect(await call(`${url}/things`, token, await newKey(), fetch)).toBe('401 dpop invalid_token');
});
