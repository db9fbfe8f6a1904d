import { generateKeyPairSync } from 'node:crypto';
import { expect, test } from 'vitest';
import { parseStaticKeys } from '../../../src/authn/keys/parse-keys.js';
import { describeUnusable, readPublishedKeys } from '../../../src/authn/keys/published-keys.js';
import { pemBlocks } from '../../../src/common/pem.js';

const { publicKey, privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
const pem = publicKey.export({ type: 'spki', format: 'pem' });
const jwk = publicKey.export({ format: 'jwk' });

test.each(
  Object.entries({
    'on one line with spaces': pem.replaceAll('\n', ' '),
    'with no white space': pem.replace(/\s/g, ''),
    indented: pem.replace(/^/gm, '\t  '),
    'with no-break spaces': pem.replace(/\s/g, '\u00a0'),
    'with written line ends': pem.replaceAll('\n', '\\r\\n'),
    'escaped twice': JSON.stringify(JSON.stringify(pem)),
    'with the escapes of PHP and Gson': JSON.stringify(pem).replaceAll('/', '\\/').replaceAll('+', '\\u002b'),
    'percent-encoded': encodeURIComponent(pem),
    'with long dashes': pem.replaceAll('-----', '\u2014\u2013'),
    'quoted in a message': pem.replace(/^/gm, '> '),
  }),
)('a PEM %s is the same PEM', (_, text) => {
  expect(pemBlocks(text)).toEqual([pem]);
});

test.each([
  ['no END line', pem.split('\n')[0]],
  ['is damaged', pem.replace(/\n.{64}/, '')],
  ['encrypted', privateKey.export({ type: 'pkcs8', format: 'pem', cipher: 'aes-128-cbc', passphrase: 'phrase' })],
  ['encrypted', privateKey.export({ type: 'pkcs1', format: 'pem', cipher: 'aes-128-cbc', passphrase: 'phrase' })],
  ['ssh-keygen -e', 'ssh-rsa AAAAB3NzaC1yc2E me@example'],
  ['ssh-keygen -e', '---- BEGIN SSH2 PUBLIC KEY ----\nAAAAB3NzaC1yc2E\n---- END SSH2 PUBLIC KEY ----'],
  ['in XML', `<RSAKeyValue><Modulus>${jwk.n}</Modulus></RSAKeyValue>`],
  ['not plain JSON', JSON.stringify(JSON.stringify(jwk))],
  ['got "enc"', JSON.stringify({ ...jwk, use: 'enc' })],
])('a static key that cannot be read is refused with "%s"', (cause, text) => {
  expect(parseStaticKeys(Buffer.from(text), undefined)).toContain(cause);
});

test.each([
  ['got "x509-svid"', { keys: [{ ...jwk, use: 'x509-svid' }] }],
  ['got "RSA-OAEP"', { keys: [{ ...jwk, alg: 'RSA-OAEP' }] }],
  ['1024 bits', generateKeyPairSync('rsa', { modulusLength: 1024 }).publicKey.export({ format: 'jwk' })],
  ['an HMAC secret', [{ kty: 'oct', k: 'c2VjcmV0' }]],
  ['a private key', { a: privateKey.export({ type: 'pkcs8', format: 'pem' }) }],
])('a published key that is not safe to use is skipped with "%s"', (cause, document) => {
  const published = readPublishedKeys(document);
  expect(published.keys).toEqual([]);
  expect(describeUnusable(published)).toContain(cause);
});

test('a damaged PEM in a map does not spoil the rest', () => {
  expect(readPublishedKeys({ a: pem.slice(0, 90), b: pem }).keys).toMatchObject([{ kid: 'b' }]);
});
