import { generateKeyPairSync, sign } from 'node:crypto';
import { calculateJwkThumbprint, exportJWK } from 'jose';
import { describe, expect, test } from 'vitest';
import { PROOF_ALGORITHMS } from '../../../../src/authn/possession/dpop-proof.js';
import { makeHolder, NOW, openReplica, tokenWith } from './rig.js';

const [alice, other] = await Promise.all([makeHolder(), makeHolder()]);
const { send, code } = await openReplica();

const encode = (part: object) => Buffer.from(JSON.stringify(part)).toString('base64url');
async function withHeader(header: object, signature: string) {
  const claims = (await alice.proof()).split('.')[1];
  return `${encode({ typ: 'dpop+jwt', jwk: alice.jwk, ...header })}.${claims}.${signature}`;
}

describe('the checks of RFC 9449 section 4.3', () => {
  test.each<[string, () => string | Promise<string>, RegExp]>([
    ['is missing', () => '', /no DPoP header/],
    ['is sent twice', async () => `${await alice.proof()},${await alice.proof()}`, /more than one/],
    ['is no JWT', () => 'a.b', /well-formed/],
    ['is too long', () => alice.proof({ padding: 'x'.repeat(16_384) }), /16 KB/],
    ...['jti', 'htm', 'htu', 'iat', 'ath'].flatMap((name): [string, () => Promise<string>, RegExp][] => [
      [`has no ${name}`, () => alice.proof({ [name]: undefined }), new RegExp(`"${name}"`)],
      [`has an empty ${name}`, () => alice.proof({ [name]: '' }), new RegExp(`"${name}"`)],
    ]),
    ['has no typ', () => alice.proof({}, { typ: undefined }), /"typ"/],
    ['has another typ', () => alice.proof({}, { typ: 'JWT' }), /"typ"/],
    ['is unsigned', () => withHeader({ alg: 'none' }, ''), /"alg"/],
    ['uses HMAC', () => withHeader({ alg: 'HS256' }, 'AAAA'), /"alg"/],
    ["names an algorithm that is not its key's", () => withHeader({ alg: 'RS256' }, 'AAAA'), /signature/],
    ['has a critical extension', () => alice.proof({}, { crit: ['extra'], extra: 1 }), /critical/],
    ['has no key', () => alice.proof({}, { jwk: undefined }), /"jwk" is missing/],
    ['has half a key', () => alice.proof({}, { jwk: { ...alice.jwk, y: undefined } }), /not an EC/],
    ['holds its private key', async () => alice.proof({}, { jwk: await exportJWK(alice.privateKey) }), /private/],
    ['is signed by another key than its jwk', () => other.proof({}, { jwk: alice.jwk }, alice.token), /signature/],
    ['is for another method', () => alice.proof({ htm: 'POST' }), /"htm"/],
    ['has its method in lower case', () => alice.proof({ htm: 'get' }), /"htm"/],
    ['is for another token', () => alice.proof({}, {}, other.token), /"ath"/],
    ['is 61 s old', () => alice.proof({ iat: NOW - 61 }), /too old/],
    ['is 61 s ahead', () => alice.proof({ iat: NOW + 61 }), /future/],
    ['has expired', () => alice.proof({ exp: NOW }), /"exp"/],
    ['is not valid yet', () => alice.proof({ nbf: NOW + 61 }), /"nbf"/],
  ])('a proof that %s is refused', async (_, proof, detail) => {
    const { status, denial } = await send({ authorization: `DPoP ${alice.token}`, dpop: await proof() });
    expect(status).toBe(401);
    expect(denial).toMatchObject({ code: 'invalid_dpop_proof', detail: expect.stringMatching(detail) });
  });

  test("a good proof by another key than the token's is refused", async () => {
    const { denial } = await send(await other.headers({}, {}, alice.token));
    expect(denial).toMatchObject({ code: 'invalid_token', detail: expect.stringContaining('another key') });
  });

  test('a good proof does not save an expired token', async () => {
    const token = await tokenWith({ cnf: { jkt: alice.jkt }, iat: NOW - 120, exp: NOW - 60 });
    expect(await code(await alice.headers({}, {}, token))).toBe('token_expired');
  });

  test('a short RSA key is refused', async () => {
    const { publicKey, privateKey } = generateKeyPairSync('rsa', { modulusLength: 1024 });
    const jwk = await exportJWK(publicKey);
    const token = await tokenWith({ cnf: { jkt: await calculateJwkThumbprint(jwk) } });
    const claims = (await alice.proof({}, {}, token)).split('.')[1];
    const input = `${encode({ typ: 'dpop+jwt', alg: 'RS256', jwk })}.${claims}`;
    const dpop = `${input}.${sign('sha256', Buffer.from(input), privateKey).toString('base64url')}`;
    expect(await code({ authorization: `DPoP ${token}`, dpop })).toBe('invalid_dpop_proof');
  });

  test.each([-60, 0, 60])('a proof passes whose iat is %i s off', async (offset) => {
    expect(await code(await alice.headers({ iat: NOW + offset }))).toBe('ok');
  });

  test.each(PROOF_ALGORITHMS)('a proof may use %s', async (alg) => {
    expect(await code(await (await makeHolder(alg)).headers())).toBe('ok');
  });

  test('members of the jwk that its thumbprint does not cover play no part', async () => {
    expect(await code(await alice.headers({}, { jwk: { kid: 'mine', ...alice.jwk, use: 'sig' } }))).toBe('ok');
  });
});

describe('htu', () => {
  const outcome = (htu: string, received: string) => {
    const [, scheme, host, target] = /^(\w+):\/\/([^/]+)(.*)$/.exec(received)!;
    return alice.headers({ htu }).then((headers) => code(headers, { scheme, host, target }));
  };

  test.each([
    ['https://a.test/x', 'http://a.test/x'],
    ['https://a.test/x', 'http://a.test:443/x'],
    ['https://a.test:8443/x', 'http://a.test:8443/x'],
    ['http://a.test/x', 'http://a.test/x'],
    ['HTTPS://A.test:443/x', 'https://a.TEST/x'],
    ['https://a.test', 'https://a.test/'],
    ['https://a.test/x', 'https://a.test/x?page=2'],
    ['https://a.test/x?page=1#top', 'https://a.test/x?page=2'],
    ['https://a.test/%7ea/%c3%a9', 'https://a.test/~a/%C3%A9'],
    ['https://a.test/é', 'https://a.test/%C3%A9'],
    ['https://a.test/y/../x//z', 'https://a.test/x/z'],
    ['https://[::1]:8443/x', 'https://[::1]:8443/x'],
  ])('%s names a request that Envoy saw as %s', async (htu, received) => {
    expect(await outcome(htu, received)).toBe('ok');
  });

  test.each([
    ['http://a.test/x', 'https://a.test/x'],
    ['https://b.test/x', 'https://a.test/x'],
    ['https://a.test:8443/x', 'https://a.test/x'],
    ['https://a.test/x', 'https://a.test:8443/x'],
    ['https://a.test/X', 'https://a.test/x'],
    ['https://a.test/x/', 'https://a.test/x'],
    ['https://a.test/x', 'https://a.test/x/y'],
    ['https://a.test/x%2Fy', 'https://a.test/x/y'],
    ['https://user@a.test/x', 'https://a.test/x'],
    ['ftp://a.test/x', 'https://a.test/x'],
    ['/x', 'https://a.test/x'],
  ])('%s does not name %s', async (htu, received) => {
    expect(await outcome(htu, received)).toBe('invalid_dpop_proof');
  });

  test('X-Forwarded-Host is not read', async () => {
    const headers = await alice.headers({ htu: 'https://b.test/things' });
    expect(await code({ ...headers, 'x-forwarded-host': 'b.test' })).toBe('invalid_dpop_proof');
  });
});
