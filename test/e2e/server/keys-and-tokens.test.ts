import { createPrivateKey, createPublicKey, randomBytes, randomUUID, sign, X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { beforeAll, describe, expect, test } from 'vitest';
import { eventually, freePort, makeCertificates, nowSeconds, repoPath, resource, runCli } from '../../support/index.js';
import { signToken, startStack, type Stack } from '../../support/index.js';
import { startKeyServer } from '../../support/key-server.js';

const { version } = JSON.parse(readFileSync(repoPath('package.json'), 'utf8'));
const { ca, server: tls, client: signer } = await makeCertificates();
const [publicKey, privateKey] = [createPublicKey(signer.key), createPrivateKey(signer.key)];
const [pem, jwk] = [publicKey.export({ type: 'spki', format: 'pem' }), publicKey.export({ format: 'jwk' })];
const otherJwk = createPublicKey(ca.key).export({ format: 'jwk' });
const token = (claims = {}, header = {}, key = privateKey) =>
  signToken(key, claims, { alg: 'ES256', kid: 'k1', ...header });

const PUBLISHED = {
  spiffe: {
    spiffe_sequence: 1,
    keys: [
      { ...otherJwk, use: 'x509-svid' },
      { ...jwk, use: 'jwt-svid', kid: 'k1' },
    ],
  },
  firebase: { k0: ca.cert, k1: signer.cert },
  'public-key-map': { k1: pem },
  list: [{ ...jwk, kid: 'k1' }],
  'one-jwk': jwk,
  'only-x5c': { keys: [{ kty: 'EC', kid: 'k1', x5c: [new X509Certificate(signer.cert).raw.toString('base64')] }] },
  'one-pem': pem,
};
const PASTED = {
  spaces: pem.replaceAll('\n', ' '),
  joined: signer.cert.replaceAll('\n', ''),
  escaped: JSON.stringify(pem.replaceAll('\n', '\r\n')),
  'body-only': pem.replace(/-----.*/g, ''),
  'in-base64': Buffer.from(pem).toString('base64'),
  'quoted-jwk': `'${JSON.stringify(jwk)}'`,
  'saved-firebase': JSON.stringify({ k1: signer.cert }),
};
/** The first bytes are spelled with the characters in which the two alphabets differ. */
const SECRET = Buffer.concat([Buffer.from('+/+/', 'base64'), randomBytes(32)]);
const OTHER_ALPHABET = { base64: SECRET.toString('base64url'), base64url: SECRET.toString('base64') };
const BALANCER = 'arn:aws:elasticloadbalancing:eu-west-1:111111111111:loadbalancer/app/shop/1';

const route = (name, jwt, rest = {}) => [
  resource('Authenticator', name, { jwt: { algorithms: ['ES256'], ...jwt }, ...rest }),
  resource('AdmissionPolicy', name, { match: [{ paths: [`/${name}`] }], authenticators: [name] }),
];
const fromFile = (file, fields = {}) => ({ static: [{ file, ...fields }] });
let stack: Stack;

beforeAll(async () => {
  const keyServer = await startKeyServer([], tls);
  keyServer.handler = ({ url, headers }, response) => {
    if (headers['user-agent'] !== `tollgate/${version}`) return response.writeHead(403).end();
    const document = PUBLISHED[url.slice(1)];
    response.end(typeof document === 'string' ? document : JSON.stringify(document));
  };
  const published = (name) => ({ jwksUrl: `${keyServer.url}/${name}`, ca: { file: 'ca' } });
  const balancer = { keys: fromFile('spaces'), validations: [{ expression: `header.signer == '${BALANCER}'` }] };
  const credentials = [{ header: 'x-amzn-oidc-data' }];
  stack = await startStack({
    redis: true,
    files: { ...PASTED, ...OTHER_ALPHABET, ca: ca.cert.replaceAll('\n', ' ') },
    config: [
      ...Object.keys(PUBLISHED).flatMap((name) => route(name, { keys: published(name) })),
      ...Object.keys(PASTED).flatMap((name) => route(name, { keys: fromFile(name) })),
      ...Object.keys(OTHER_ALPHABET).flatMap((encoding) =>
        route(encoding, { algorithms: ['HS256'], keys: fromFile(encoding, { encoding }) }),
      ),
      ...route('balancer', balancer, { credentials }),
      ...route('once', { ...balancer, singleUse: true }, { credentials }),
      ...route('strict', { keys: published('firebase'), issuers: ['sso'], audiences: ['api'] }),
    ],
  });
});

const status = async (name, signed) => (await stack.request(`/${name}`, { token: await signed })).status;

test.each(Object.keys(PUBLISHED))('the key set "%s" is read from a server that wants a User-Agent', async (name) => {
  await eventually(async () => expect(await status(name, token())).toBe(200));
  await eventually(async () => expect(await status(name, token({}, {}, createPrivateKey(ca.key)))).toBe(401));
});

test.each(Object.keys(PASTED))('the pasted key "%s" verifies its own tokens alone', async (name) => {
  expect(await status(name, token())).toBe(200);
  expect(await status(name, token({}, {}, createPrivateKey(ca.key)))).toBe(401);
});

test.each(Object.keys(OTHER_ALPHABET))('a secret declared as %s may be in the other alphabet', async (name) => {
  expect(await status(name, signToken(SECRET))).toBe(200);
});

describe('a token that a load balancer padded and then signed', () => {
  const padded = (bytes) => bytes.toString('base64').replaceAll('+', '-').replaceAll('/', '_');
  /** Spaces after the JSON give each part two padding characters. */
  function part(fields) {
    const json = JSON.stringify(fields);
    return padded(Buffer.from(json.padEnd(Math.ceil(json.length / 3) * 3 + 1)));
  }
  function balancerToken(arn = BALANCER) {
    const claims = { sub: 'alice', exp: nowSeconds() + 600, jti: randomUUID() };
    const input = `${part({ alg: 'ES256', kid: 'k1', signer: arn })}.${part(claims)}`;
    return `${input}.${padded(sign('sha256', Buffer.from(input), { key: privateKey, dsaEncoding: 'ieee-p1363' }))}`;
  }
  async function code(name, text) {
    const answer = await stack.request(`/${name}`, { headers: { 'x-amzn-oidc-data': text } });
    return answer.status === 200 ? 'ok' : answer.json.code;
  }
  /** Every way to end the three parts with up to two padding characters. */
  const spellings = (text) =>
    text
      .split('.')
      .map((one) => ['', '=', '=='].map((padding) => one.replace(/=+$/, '') + padding))
      .reduce((starts, ends) => starts.flatMap((start) => ends.map((end) => `${start}.${end}`)));
  const codes = async (name, text) => new Set(await Promise.all(spellings(text).map((one) => code(name, one))));

  test('passes, if it is from the balancer that the header must name', async () => {
    expect(balancerToken()).toMatch(/==\..*==\..*==$/);
    expect(await code('balancer', balancerToken())).toBe('ok');
    expect(await code('balancer', balancerToken('another'))).toBe('invalid_token');
  });

  test('is used once, in all of its spellings', async () => {
    const text = balancerToken();
    expect(await code('once', text)).toBe('ok');
    expect(await codes('once', text)).toEqual(new Set(['token_replayed', 'invalid_token']));
  });

  test.each([
    ['as it was signed', (text) => text],
    ['without its padding', (text) => text.replaceAll('=', '')],
  ])('is revoked in all of its spellings, when it is handed in %s', async (_, spell) => {
    const text = balancerToken();
    expect(await code('balancer', text)).toBe('ok');
    await stack.tollgate.admin('POST', '/v1/revocations', { authenticator: 'balancer', token: spell(text) });
    await eventually(async () => expect(await code('balancer', text)).toBe('token_revoked'));
    expect(await codes('balancer', text)).toEqual(new Set(['token_revoked', 'invalid_token']));
  });

  test('has a stand-in, which needs no header', async () => {
    const standIn = ['--as', 'balancer', '--claim', 'sub=bob', '/balancer'];
    const { stdout } = await runCli(['explain', '--config', stack.tollgate.configPath, ...standIn]);
    expect(stdout).toMatch(/answer.*allow/);
  });
});

describe('a refused token', () => {
  const claims = { iss: 'sso', aud: 'api' };

  test.each([
    ['iss: expected "sso", got "sso/"', 'the token is from another issuer', token({ ...claims, iss: 'sso/' })],
    ['aud: expected "api", got ["a", "b"]', 'the token is for another audience', token({ ...claims, aud: ['a', 'b'] })],
    ['kid: expected "k0" or "k1", got "k9"', "the token's signature is not valid", token(claims, { kid: 'k9' })],
    ['alg: expected "ES256", got "HS256"', 'the token must be signed with ES256', signToken(SECRET, claims)],
  ])('is logged with %s', async (reason, detail, signing) => {
    const signed = await signing;
    // An unknown kid causes a fetch, and the answer is 503 if a busy machine delays that by a second.
    await eventually(async () => expect(await status('strict', signed)).toBe(401));
    const answer = await stack.request('/strict', { token: signed });
    expect([answer.status, answer.json.detail]).toEqual([401, detail]);
    expect(answer.body + JSON.stringify(answer.headers)).not.toContain('expected');
    await eventually(() => expect(stack.tollgate.logs()).toContainEqual(expect.objectContaining({ detail, reason })));
    for (const part of signed.split('.')) expect(stack.tollgate.process.stdout).not.toContain(part);
  });

  test('has the same reason in explain', async () => {
    const header = `Authorization: Bearer ${await token(claims, { kid: 'k9' })}`;
    const env = { NO_COLOR: '1', TOLLGATE_ADMIN_TOKEN: stack.tollgate.adminToken };
    const { stdout } = await runCli(['explain', '--admin-url', stack.tollgate.adminUrl, '-H', header, '/strict'], {
      env,
    });
    expect(stdout).toContain('reason: kid: expected "k0" or "k1", got "k9"');
  });
});

test('a replica that has never reached Redis says so, and does not blame --store-stale', async () => {
  const cold = await startStack({
    config: route('api', { keys: fromFile('key') }),
    files: { key: pem },
    redis: `redis://127.0.0.1:${await freePort()}`,
    waitForReady: false,
  });
  const signed = await token();
  // Envoy sends no check to a replica that is not ready, unless it has no other.
  await eventually(async () => {
    expect((await cold.request('/api', { token: signed })).status).toBe(503);
    expect(cold.tollgate.process.stdout).toContain('has not read the store since it started');
  });
  expect(cold.tollgate.process.stdout).not.toContain('--store-stale');
});
