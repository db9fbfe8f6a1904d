import { hash, X509Certificate } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { explain, explainInput } from '../../../../src/explain/explain.js';
import { makeCertificates, type Certificate } from '../../../support/index.js';
import { failureOf, SECRET } from '../../testing/support.js';
import { configOf, makeHolder, openReplica, tokenWith } from './rig.js';

const [alice, pki] = await Promise.all([makeHolder(), makeCertificates()]);
const x5t = { 'x5t#S256': hash('sha256', new X509Certificate(pki.client.cert).raw, 'base64url') };
const showing = ({ cert }: Certificate) => ({ principal: 'client.test', certificate: encodeURIComponent(cert) });
const bearer = async (claims?: object) => ({ authorization: `Bearer ${await tokenWith(claims)}` });
const under = (proofOfPossession?: string) => openReplica({ jwt: { proofOfPossession } });

describe.each(['IfBound', 'Required'])('%s', async (mode) => {
  const { code, send } = await under(mode);

  test('judges a token that is not bound', async () => {
    for (const claims of [{}, { cnf: null }])
      expect(await code(await bearer(claims))).toBe(mode === 'IfBound' ? 'ok' : 'invalid_token');
    expect(await code(await alice.headers({}, {}, await tokenWith()))).toBe('invalid_token');
  });

  test('takes a DPoP token only in its scheme, also once it is cached', async () => {
    expect(await code(await alice.headers())).toBe('ok');
    expect(await code({ ...(await alice.headers()), authorization: `dpop ${alice.token}` })).toBe('ok');
    const { denial } = await send({ ...(await alice.headers()), authorization: `Bearer ${alice.token}` });
    expect(denial?.detail).toContain('needs the DPoP scheme');
    expect(await code({ authorization: `DPoP ${alice.token}` })).toBe('invalid_dpop_proof');
  });

  test('refuses both schemes at once', async () => {
    const authorization = `Bearer ${alice.token},DPoP ${alice.token}`;
    expect(await code({ ...(await alice.headers()), authorization })).toBe('invalid_request');
  });

  test('takes a certificate-bound token only with that certificate, also once it is cached', async () => {
    const headers = await bearer({ cnf: x5t });
    expect(await code(headers, showing(pki.client))).toBe('ok');
    const { denial } = await send(headers, showing(pki.server));
    expect(denial).toMatchObject({ code: 'invalid_token', detail: expect.stringContaining('another client') });
    expect(await code(headers)).toBe('invalid_token');
    const forwarded = `Cert="${encodeURIComponent(pki.client.cert)}"`;
    expect(await code({ ...headers, 'x-forwarded-client-cert': forwarded })).toBe('invalid_token');
    expect((await send(headers, { principal: 'client.test' })).denial?.reason).toContain('include_peer_certificate');
  });

  test('wants both proofs for a token with both bindings', async () => {
    const cnf = { ...x5t, jkt: alice.jkt };
    const headers = await alice.headers({}, {}, await tokenWith({ cnf }));
    expect(await code(headers)).toBe('invalid_token');
    expect(await code(await bearer({ cnf }), showing(pki.client))).toBe('invalid_token');
    expect(await code(headers, showing(pki.client))).toBe('ok');
  });

  test.each([
    { cnf: { jwk: {} } },
    { cnf: { ...x5t, kid: 'one' } },
    { cnf: {} },
    { cnf: 'text' },
    { cnf: { jkt: '' } },
    { cnf: { 'x5t#S256': 1 } },
    { token_type: 'DPoP' },
  ])('refuses a token with %j', async (claims) => {
    const { denial } = await send(await bearer(claims), showing(pki.client));
    expect(denial?.detail).toBe('the token is bound in a way that cannot be checked here');
  });
});

test('by default a bound token is a bearer token, and the log warns once, even across a reload', async () => {
  const { code, warnings, reload } = await under(undefined);
  expect([await code(await bearer()), warnings]).toEqual(['ok', []]);
  expect(await code(await bearer({ cnf: { jkt: alice.jkt } }))).toBe('ok');
  reload();
  expect(await code(await bearer({ cnf: x5t }))).toBe('ok');
  expect(warnings).toEqual([{ authenticator: 'sso', cure: expect.stringContaining('IfBound') }]);
  expect(await code(await alice.headers())).toBe('missing_scheme');
});

test('a DPoP token is refused in a cookie, and strip removes the proof with the token', async () => {
  const credentials = [{ header: 'authorization', scheme: 'Bearer', strip: true }, { cookie: 'id' }];
  const { code, send } = await openReplica({ authenticator: { credentials } });
  expect(await code({ cookie: `id=${alice.token}`, dpop: await alice.proof() })).toBe('invalid_token');
  expect((await send(await alice.headers())).removedHeaders).toEqual(['authorization', 'dpop']);
});

test('the error goes in the challenge of the scheme that the client used', async () => {
  const { send } = await under('IfBound');
  const challenges = async (headers: Record<string, string>) =>
    (await send(headers)).headers
      .filter(([name]) => name === 'www-authenticate')
      .map(([, value]) => [value.split(' ')[0], /error="(\w+)"/.exec(value)?.[1]].join(' ').trim());
  expect(await challenges({})).toEqual(['Bearer', 'DPoP']);
  expect(await challenges({ authorization: `Bearer ${alice.token}` })).toEqual(['Bearer invalid_token', 'DPoP']);
  expect(await challenges({ authorization: `DPoP ${alice.token}` })).toEqual(['DPoP invalid_dpop_proof', 'Bearer']);
  expect(await challenges({ authorization: 'DPoP made-up' })).toEqual(['DPoP invalid_token', 'Bearer']);
});

test.each([
  ['IfBound', expect.arrayContaining(['ES256'])],
  ['Ignore', undefined],
])("under %s, the resource's document says whether proofs are taken", async (proofOfPossession, algorithms) => {
  const resourceMetadata = { resource: 'https://api.example.com', authorizationServers: ['https://id.example.com'] };
  const { send } = await openReplica({ jwt: { proofOfPossession }, authenticator: { resourceMetadata } });
  const { body } = await send({}, { target: '/.well-known/oauth-protected-resource' });
  expect(JSON.parse(body!).dpop_signing_alg_values_supported).toEqual(algorithms);
});

test('explain checks a proof, but neither spends nor shows it', async () => {
  const policy = { upstreamHeaders: { set: { 'x-copy': "request.headers['dpop']" } } };
  const { chain, code } = await openReplica({ policy });
  const headers = await alice.headers();
  const ask = (path: string) =>
    explain(chain(), explainInput.parse({ request: { host: 'api.example.com', path, headers } }));
  const explanation = await ask('/things');
  expect(explanation.answer.status).toBe(200);
  expect(JSON.stringify(explanation)).not.toContain(headers.dpop);
  expect(JSON.stringify(await ask('/other'))).toContain('Envoy reported http://api.example.com/other');
  expect(await code(headers)).toBe('ok');
  expect(JSON.stringify(await ask('/things'))).toContain('already been used');
});

test('in a Test, a stand-in counts as bound, and a signed token is checked', async () => {
  const request = { path: '/' };
  const as = (claims: object) => ({ authenticator: 'sso', claims: { sub: 'ada', ...claims } });
  const refused = { code: 'invalid_token' };
  const steps = [
    { request, as: as({}), repeat: 2, expect: { status: 200 } },
    { request, as: as({ cnf: { jkt: 'any' } }), expect: { status: 200 } },
    { request, as: as({ cnf: x5t }), expect: { status: 200 } },
    { request, as: as({ cnf: null }), expect: refused },
    { request, as: as({ cnf: { kid: 'one' } }), expect: refused },
    { request, token: { secret: SECRET, claims: { sub: 'ada', exp: 4e9, cnf: { jkt: 'any' } } }, expect: refused },
  ];
  const run = (proofOfPossession: string) => failureOf(steps, {}, configOf({ jwt: { proofOfPossession } }), { SECRET });
  expect(await run('Required')).toBe('');
  expect(await run('Ignore')).toContain('invalid_token');
});
