import { once } from 'node:events';
import type { IncomingMessage } from 'node:http';
import { request } from 'node:https';
import { text } from 'node:stream/consumers';
import { beforeAll, describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { blocksOf, readPage } from '../../docs/markdown.js';
import { createCertificate } from '../../support/certificates.js';
import { extAuthzFilter, patientEnvoy } from '../../support/envoy.js';
import { makeCertificates, randomSecret, resource, signToken } from '../../support/index.js';
import { startEnvoy, startTollgate, startUpstream } from '../../support/index.js';
import type { Certificate, Certificates, Envoy, Tollgate } from '../../support/index.js';
import { ENVOY_VERSIONS } from '../../support/tools/catalog.js';

const WEB = 'spiffe://example.org/ns/shop/sa/web';
const GATEWAY = 'spiffe://example.org/ns/edge/sa/gateway';
const SECRET = randomSecret();

const route = (name: string, authenticators: string[]) =>
  resource('AdmissionPolicy', name, {
    match: [{ paths: [`/${name}`] }],
    authenticators,
    upstreamHeaders: { set: { 'x-caller': 'identity.id' } },
  });
const config = [
  resource('Authenticator', 'mesh', {
    clientCertificate: {
      principals: ['spiffe://example.org/ns/shop/**', '*.clients.test', 'CN=billing', 'O=Shop,CN=*'],
    },
  }),
  resource('Authenticator', 'sso', { jwt: { algorithms: ['HS256'], keys: { static: [{ env: 'SECRET' }] } } }),
  route('mesh', ['mesh']),
  route('both', ['mesh', 'sso']),
];

let pki: Certificates;
let tollgate: Tollgate;
let upstreamPort: number;

const issue = (names: string, commonName = 'client') =>
  createCertificate(commonName, [`subjectAltName=${names}`], pki.ca);
const selfSigned = () => createCertificate('client', [`subjectAltName=URI:${WEB}`]);

/** Runs the shipped file with the manual's TLS settings. */
function startTlsEnvoy(version: string, edit?: (tls: any, filter: any) => void) {
  const block = blocksOf(readPage('docs/client-certificates.md')).find((each) => each.text.includes('trusted_ca'))!;
  const listener = parse(
    block.text
      .replace('/etc/envoy/tls/tls.crt', pki.server.certFile)
      .replace('/etc/envoy/tls/tls.key', pki.server.keyFile)
      .replace('/etc/envoy/tls/clients-ca.crt', pki.ca.certFile),
  );
  return startEnvoy({
    version,
    tollgate: tollgate.ports.grpc,
    upstream: upstreamPort,
    edit(envoy) {
      patientEnvoy(envoy);
      Object.assign(envoy.static_resources.listeners[0].filter_chains[0], listener);
      edit?.(listener.transport_socket.typed_config, extAuthzFilter(envoy));
    },
  });
}

/** Gives the caller's name as the upstream saw it, or else the status and the code. */
async function call({ port }: Envoy, path: string, client?: Certificate, headers = {}) {
  const tls = { ca: pki.ca.cert, cert: client?.cert, key: client?.key };
  const sent = request({ host: '127.0.0.1', port, path, headers, agent: false, ...tls }).end();
  const [response] = (await once(sent, 'response')) as [IncomingMessage];
  const body = JSON.parse(await text(response));
  return response.statusCode === 200 ? body.headers['x-caller'].join() : `${response.statusCode} ${body.code}`;
}

beforeAll(async () => {
  pki = await makeCertificates();
  upstreamPort = (await startUpstream()).port;
  tollgate = await startTollgate({ config, env: { SECRET } });
});

describe.each(Object.values(ENVOY_VERSIONS))('through Envoy %s', (version) => {
  let envoy: Envoy;
  let web: Certificate;
  beforeAll(async () => {
    [envoy, web] = await Promise.all([startTlsEnvoy(version), issue(`URI:${WEB}`)]);
  });

  test.each([
    [`DNS:a.clients.test,URI:${WEB}`, 'client', WEB],
    ['DNS:A.Clients.test', 'client', 'a.clients.test'],
    ['email:billing@example.org', 'billing', 'CN=billing'],
    [`URI:${GATEWAY},URI:${WEB}`, 'client', '401 invalid_token'],
    ['URI:spiffe://example.org/ns/shopping/sa/web', 'client', '401 invalid_token'],
    ['email:billing@example.org', 'a,b/O=Shop', 'O=Shop,CN=a\\,b'],
    ['DNS:other.test', 'billing', '401 invalid_token'],
    [`DNS:${WEB}`, 'client', '401 invalid_token'],
    ['DNS:CN=billing', 'client', '401 invalid_token'],
    ['URI:a.clients.test', 'client', '401 invalid_token'],
  ])('%s, issued to %s, is %s', async (names, commonName, expected) => {
    expect(await call(envoy, '/mesh', await issue(names, commonName))).toBe(expected);
  });

  test('no header stands in for a certificate', async () => {
    const headers = { 'x-forwarded-client-cert': `URI=${WEB}`, 'x-envoy-downstream-service-cluster': WEB };
    expect(await call(envoy, '/mesh', undefined, headers)).toBe('401 missing_credentials');
  });

  test('the metrics count the outcome', async () => {
    const count = () => tollgate.metric('tollgate_authentications_total', { authenticator: 'mesh', result: 'ok' });
    const before = (await count()) ?? 0;
    await call(envoy, '/mesh', web);
    expect(await count()).toBe(before + 1);
  });

  test('a certificate that the CA did not sign fails the handshake', async () => {
    await expect(call(envoy, '/mesh', await selfSigned())).rejects.toThrow();
    expect((await envoy.admin('/stats?filter=ssl.fail_verify_error')).body).toMatch(/: 1$/m);
  });

  test('a token comes before the certificate', async () => {
    const token = await signToken(SECRET, { sub: 'alice' });
    expect(await call(envoy, '/both', web, { authorization: `Bearer ${token}` })).toBe('alice');
    expect(await call(envoy, '/both', web, { authorization: 'Bearer bad' })).toBe('401 invalid_token');
    expect(await call(envoy, '/both', web)).toBe(WEB);
    expect(await call(envoy, '/both', await issue(`URI:${GATEWAY}`))).toBe('401 missing_credentials');
  });

  test('a revoked subject stays out with a new certificate, until it is lifted', async () => {
    const json = { authenticator: 'mesh', subject: WEB };
    const { json: revocation } = await tollgate.admin('POST', '/v1/revocations', json);
    expect(await call(envoy, '/mesh', await issue(`URI:${WEB}`))).toBe('401 token_revoked');
    await tollgate.admin('DELETE', `/v1/revocations/${revocation.id}`);
    expect(await call(envoy, '/mesh', web)).toBe(WEB);
  });

  test('a listener with no validation_context reports no name', async () => {
    const unverifying = await startTlsEnvoy(version, (tls) => {
      delete tls.common_tls_context.validation_context;
      tls.require_client_certificate = true;
    });
    expect(await call(unverifying, '/mesh', await selfSigned())).toBe('401 missing_credentials');
  });

  test('as the manual warns, Envoy can be set to report names that it has not verified, and to hide their type', async () => {
    const careless = await startTlsEnvoy(version, (tls, filter) => {
      tls.common_tls_context.validation_context.trust_chain_verification = 'ACCEPT_UNTRUSTED';
      filter.include_peer_certificate = false;
    });
    expect(await call(careless, '/mesh', await selfSigned())).toBe(WEB);
    expect(await call(careless, '/mesh', await issue(`DNS:${WEB}`))).toBe(WEB);
  });
});

test('explain takes a principal', async () => {
  const json = { request: { path: '/mesh', source: { principal: WEB } } };
  const { json: explanation } = await tollgate.admin('POST', '/v1/explain', json);
  expect(explanation).toMatchObject({ authenticator: 'mesh', identity: { id: WEB }, answer: { status: 200 } });
});

test.each([
  ['token', { token: 'a.b.c' }],
  ['jti', { subject: WEB, jti: '1' }],
])('a revocation by %s is refused, since it would revoke nothing', async (field, target) => {
  const { body } = await tollgate.admin('POST', '/v1/revocations', { authenticator: 'mesh', ...target });
  expect(body).toMatch(new RegExp(`${field}.*give only subject`));
});

test('HTTP mode refuses the Authenticator', async () => {
  const starting = startTollgate({ config, env: { SECRET }, args: ['--http-listen', '127.0.0.1:0'] });
  await expect(starting).rejects.toThrow(/clientCertificate.*--http-listen.*use gRPC mode/);
});
