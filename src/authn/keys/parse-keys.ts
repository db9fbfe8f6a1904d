import { createPublicKey, createSecretKey, X509Certificate, type KeyObject } from 'node:crypto';
import { holdsPem, pemBlocks, unescapeKeyText } from '../../common/pem.js';
import { jwksIn, keyOfJwk } from './jwk.js';
import { VerificationKey } from './verification-key.js';

const JSON_START = /^(\[\s*)?\{\s*"/;
/** These forms hold public keys and are not read. Each has its cure. */
const UNREAD_FORMS: [RegExp, string][] = [
  [/^(ssh-|ecdsa-sha2-)\S+ /, 'an OpenSSH public key; give it as PEM: ssh-keygen -e -m PKCS8 -f FILE'],
  [/<(\w+:)?(RSAKeyValue|X509Certificate)>/, 'a public key in XML; give it as PEM'],
  [/["']kty\\?["']/, 'a JWK that is not plain JSON; remove the quotes or escapes around it, or give it as PEM'],
];

/** Drops the certificate authorities from a chain: they sign certificates, and must not be trusted to sign tokens. */
function withoutIssuers(blocks: readonly string[]): string[] {
  const certificates = blocks.map((block) =>
    block.startsWith('-----BEGIN CERTIFICATE') ? new X509Certificate(block) : undefined,
  );
  const isIssuer = (own: X509Certificate | undefined): boolean =>
    own !== undefined &&
    certificates.some((other) => other && !other.publicKey.equals(own.publicKey) && other.verify(own.publicKey));
  return blocks.filter((_, i) => !isIssuer(certificates[i]));
}

function whyUnreadable(text: string, blocks: readonly string[]): string {
  if (text.includes('ENCRYPTED')) return 'it is an encrypted private key; give its public key';
  if (/OPENSSH|SSH2/.test(text)) return 'it is an OpenSSH key; convert it with ssh-keygen -e -m PKCS8 -f FILE';
  if (!/- ?END/.test(text))
    return 'it has no END line, so it was cut short; in a shell or an env file, put it in quotes';
  return blocks.length === 0
    ? 'it has no whole key between BEGIN and END'
    : 'the text between BEGIN and END is damaged';
}

/** Returns the keys of every PEM block in the text, or says why they cannot be read. */
export function keysOfPem(text: string, kid: string | undefined): VerificationKey[] | string {
  const blocks = pemBlocks(text).filter((block) => !block.includes('PARAMETERS'));
  try {
    // OpenSSL would ask the terminal for the passphrase of an encrypted key.
    if (blocks.length > 0 && !blocks.some((block) => block.startsWith('-----BEGIN ENCRYPTED')))
      return withoutIssuers(blocks).map((block) => new VerificationKey(createPublicKey(block), { kid }));
  } catch {
    // The message below replaces OpenSSL's, which is hard to read.
  }
  return `the PEM holds no readable public key or certificate: ${whyUnreadable(text, blocks)}`;
}

function keysOfJson(text: string, kid: string | undefined): VerificationKey[] | string {
  let parsed: unknown;
  try {
    parsed = JSON.parse(text);
  } catch {
    return 'the key looks like a JWK, but is not valid JSON';
  }
  const found = jwksIn(parsed)?.map((jwk) => keyOfJwk(jwk, kid)) ?? ['it has neither "keys" nor "kty"'];
  const keys = found.filter((key) => key instanceof VerificationKey);
  const cause = found.find((key) => typeof key === 'string') ?? 'the set is empty';
  return keys.length > 0 ? keys : `the JSON holds no key that can verify signatures: ${cause}`;
}

const DER_READERS: ((der: Buffer) => KeyObject)[] = [
  (der) => createPublicKey({ key: der, format: 'der', type: 'spki' }),
  (der) => createPublicKey({ key: der, format: 'der', type: 'pkcs1' }),
  (der) => new X509Certificate(der).publicKey,
];

export function publicKeyOfDer(der: Buffer): KeyObject | undefined {
  for (const read of DER_READERS) {
    try {
      return read(der);
    } catch {
      // The next reader may know the form.
    }
  }
  return undefined;
}

/** Reads PEM, JSON or DER. Returns `undefined` if the bytes look like none of them. */
function structuredKeys(bytes: Buffer, kid: string | undefined): VerificationKey[] | string | undefined {
  const text = bytes.toString().trim();
  if (holdsPem(text)) return keysOfPem(text, kid);
  // `docker run --env-file` keeps the quotes around a value.
  const json = text.replace(/^'(.*)'$/s, '$1');
  if (JSON_START.test(json) && json.includes('"kty"')) return keysOfJson(json, kid);
  const key = publicKeyOfDer(bytes);
  if (key) return [new VerificationKey(key, { kid })];
  const cure = UNREAD_FORMS.find(([form]) => form.test(text))?.[1];
  return cure && `this is ${cure}`;
}

/** Tells PEM, DER, JWK, JWKS and an HMAC secret apart. What looks like a public key never becomes a secret. */
export function parseStaticKeys(material: Buffer, kid: string | undefined): VerificationKey[] | string {
  const text = material.toString().trim();
  return (
    structuredKeys(material, kid) ??
    (JSON_START.test(text) ? keysOfJson(text, kid) : undefined) ??
    // Consoles show a PEM without its BEGIN and END lines, and a Kubernetes Secret may hold one in base64 twice.
    structuredKeys(Buffer.from(unescapeKeyText(text), 'base64'), kid) ?? [
      new VerificationKey(createSecretKey(material), { kid }),
    ]
  );
}
