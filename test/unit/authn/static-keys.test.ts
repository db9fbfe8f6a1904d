import { createPrivateKey, createPublicKey, generateKeyPairSync, X509Certificate } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { JWT_ALGORITHMS } from '../../../src/config/schema/authenticator.js';
import { makeCertificates, makeSigningKey, randomSecret, unsignedToken } from '../../support/index.js';
import { createBench, jwtAuthenticator, SECRET, sign, signText, TIMES } from './rig.js';
import { startKeyServer } from '../../support/key-server.js';

const pairOf = (alg) => {
  if (alg.startsWith('Ed')) return generateKeyPairSync('ed25519');
  if (!alg.startsWith('ES')) return generateKeyPairSync('rsa', { modulusLength: 2048 });
  return generateKeyPairSync('ec', { namedCurve: `P-${alg === 'ES512' ? 521 : alg.slice(2)}` });
};
const pemOf = (key) => key.export({ type: 'spki', format: 'pem' });
const withKey = (algorithms, KEY, entry = {}) =>
  createBench([jwtAuthenticator({ algorithms, keys: { static: [{ env: 'KEY', ...entry }] } })], { KEY });
const rsa = [pairOf('RS256'), pairOf('RS256')];
const certificates = await makeCertificates();

test.each(JWT_ALGORITHMS)('%s passes with its key in each form, and with no other key', async (alg) => {
  const isHmac = alg.startsWith('HS');
  const [own, other] = /^[RP]S/.test(alg) ? rsa : isHmac ? [] : [pairOf(alg), pairOf(alg)];
  const jwk = own?.publicKey.export({ format: 'jwk' }) ?? { kty: 'oct', k: Buffer.from(SECRET).toString('base64url') };
  const plain = isHmac ? [SECRET] : [pemOf(own.publicKey), pemOf(own.publicKey).replaceAll('\n', '\\n')];
  for (const form of [...plain, ...[jwk, [jwk], { keys: [{ kty: 'new' }, jwk] }].map((json) => JSON.stringify(json))]) {
    const { code } = await withKey([alg], form);
    expect(await code(sign({}, own?.privateKey ?? SECRET, { alg }))).toBe('ok');
    expect(await code(sign({}, other?.privateKey ?? randomSecret(), { alg }))).toBe('invalid_token');
  }
});

test("a certificate chain gives the signer's key and not its authority's", async () => {
  const { server, ca } = certificates;
  const signedBy = ({ key }) => sign({}, createPrivateKey(key), { alg: 'ES256' });
  const { code } = await withKey(['ES256'], server.cert + ca.cert);
  expect(await code(signedBy(server))).toBe('ok');
  expect(await code(signedBy(ca))).toBe('invalid_token');
  expect(await (await withKey(['ES256'], ca.cert)).code(signedBy(ca))).toBe('ok');
});

test('a secret that looks like hex is text, unless its encoding says otherwise', async () => {
  const hex = 'ab'.repeat(32);
  const tokens = [sign({}, hex), sign({}, Buffer.from(hex, 'hex'))];
  const codes = async (entry) => {
    const { code } = await withKey(['HS256'], hex, entry);
    return Promise.all(tokens.map((token) => code(token)));
  };
  expect(await codes({})).toEqual(['ok', 'invalid_token']);
  expect(await codes({ encoding: 'hex' })).toEqual(['invalid_token', 'ok']);
});

test('a secret must be as long as the longest listed hash, unless it allows otherwise', async () => {
  await expect(withKey(['HS256'], 'x'.repeat(31))).rejects.toThrow('has 31 bytes and HS256 needs 32');
  await expect(withKey(['HS256', 'HS512'], 'x'.repeat(32))).rejects.toThrow('HS512 needs 64');
  expect(await (await withKey(['HS256'], 'short', { allowShort: true })).code(sign({}, 'short'))).toBe('ok');
});

test('a key that fits no listed algorithm is a load error', async () => {
  const weak = generateKeyPairSync('rsa', { modulusLength: 1024 }).publicKey;
  await expect(withKey(['RS256'], pemOf(weak))).rejects.toThrow('2048 bits');
  await expect(withKey(['RS256'], '{"keys":[]}')).rejects.toThrow('holds no key');
  await expect(withKey(['ES256'], pemOf(rsa[0].publicKey))).rejects.toThrow('algorithms lists ES256');
});

test.each(['pem', 'jwk'])('the kid of an entry narrows a %s to tokens with that kid or none', async (form) => {
  const key = await makeSigningKey();
  const { code } = await withKey(['ES256'], form === 'pem' ? key.pem : JSON.stringify(key.jwk), { kid: 'a' });
  const codes = await Promise.all(['a', undefined, 'b'].map((kid) => code(key.sign(TIMES, { kid }))));
  expect(codes).toEqual(['ok', 'ok', 'invalid_token']);
});

describe('a token never chooses its key or algorithm', () => {
  const { publicKey, privateKey } = rsa[0];

  test('none, in any spelling, and an algorithm that is not listed', async () => {
    const { detail } = await createBench([jwtAuthenticator()]);
    const claims = JSON.stringify({ sub: 'alice', ...TIMES });
    const headers = ['{"alg":"None"}', '{"alg":"hs256"}', '{"alg":["HS256"]}', '{}'];
    const tokens = [unsignedToken(TIMES), sign({}, SECRET, { alg: 'HS384' })];
    for (const token of [...tokens, ...headers.map((header) => signText(claims, SECRET, header))]) {
      expect(await detail(token)).toBe('the token must be signed with HS256');
    }
    expect(await detail((await sign()).replace(/[^.]*$/, ''))).toContain('signature');
    expect(await detail(signText(claims, SECRET, '{"alg":"HS256","crit":["b64"],"b64":true}'))).toContain('critical');
  });

  test('a public key as an HMAC secret', async () => {
    const { code } = await withKey(['RS256', 'HS256'], pemOf(publicKey));
    for (const secret of [pemOf(publicKey), pemOf(publicKey).trim()]) {
      expect(await code(sign({}, secret))).toBe('invalid_token');
    }
  });

  test('a public key as DER or in base64 does not become a secret', async () => {
    const ders = ['spki', 'pkcs1'].map((type) => publicKey.export({ type, format: 'der' }));
    ders.push(new X509Certificate(certificates.server.cert).raw);
    const texts = [pemOf(publicKey), JSON.stringify(publicKey.export({ format: 'jwk' }))];
    for (const form of [...ders, ...[...ders, ...texts].map((one) => Buffer.from(one).toString('base64'))]) {
      const { code } = await withKey(['RS256', 'ES256', 'HS256'], form);
      expect(await code(sign({}, form))).toBe('invalid_token');
    }
  });

  test('the alg of a JWK binds it', async () => {
    const jwk = { ...publicKey.export({ format: 'jwk' }), alg: 'RS256' };
    const { code } = await withKey(['RS256', 'PS256'], JSON.stringify(jwk));
    expect(await code(sign({}, privateKey, { alg: 'RS256' }))).toBe('ok');
    expect(await code(sign({}, privateKey, { alg: 'PS256' }))).toBe('invalid_token');
  });

  test('jwk, jku, x5u and x5c are not followed', async () => {
    const { key, cert } = certificates.client;
    const jwk = createPublicKey(key).export({ format: 'jwk' });
    const server = await startKeyServer([jwk]);
    const { code } = await withKey(['ES256'], certificates.server.cert);
    const x5c = [new X509Certificate(cert).raw.toString('base64')];
    const header = { alg: 'ES256', jwk, jku: server.url, x5u: server.url, x5c };
    expect(await code(sign({}, createPrivateKey(key), header))).toBe('invalid_token');
    expect(server.fetches).toBe(0);
  });
});
