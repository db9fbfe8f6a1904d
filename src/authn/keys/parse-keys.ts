import { createPublicKey, createSecretKey, X509Certificate, type JsonWebKey } from 'node:crypto';
import { isRecord } from '../../config/schema/walk.js';
import { VerificationKey } from './verification-key.js';

const PEM_BLOCK = /-----BEGIN ([A-Z0-9 ]+)-----[^-]+-----END \1-----/g;

/** Returns `undefined` for a key that cannot verify signatures. */
function fromJwk(jwk: unknown, kid: string | undefined): VerificationKey | undefined {
  if (!isRecord(jwk) || (jwk.use ?? 'sig') !== 'sig') return undefined;
  if (Array.isArray(jwk.key_ops) && !jwk.key_ops.includes('verify')) return undefined;
  const textOf = (value: unknown): string | undefined => (typeof value === 'string' ? value : undefined);
  try {
    const material =
      jwk.kty === 'oct'
        ? createSecretKey(textOf(jwk.k) ?? '', 'base64url')
        : createPublicKey({ key: jwk as JsonWebKey, format: 'jwk' });
    const key = new VerificationKey(material, { kid: kid ?? textOf(jwk.kid), alg: textOf(jwk.alg) });
    return key.algorithms.length > 0 && key.secretBytes !== 0 ? key : undefined;
  } catch {
    return undefined;
  }
}

/** Returns the usable keys of a JWK set. An unusable key is skipped, and does not spoil the rest. */
export function keysOfSet(jwks: readonly unknown[], kid?: string): VerificationKey[] {
  return jwks.map((jwk) => fromJwk(jwk, kid)).filter((key) => key !== undefined);
}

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

function fromPem(text: string, kid: string | undefined): VerificationKey[] | string {
  // A PEM in a variable often has its line ends written out as \n.
  const blocks = (text.replaceAll('\\n', '\n').match(PEM_BLOCK) ?? []).filter((block) => !block.includes('PARAMETERS'));
  try {
    if (blocks.length > 0)
      return withoutIssuers(blocks).map((block) => new VerificationKey(createPublicKey(block), { kid }));
  } catch {
    // The message below replaces OpenSSL's, which is hard to read.
  }
  return 'the PEM holds no readable public key or certificate';
}

function fromJson(text: string, kid: string | undefined): VerificationKey[] | string {
  try {
    const parsed: unknown = JSON.parse(text);
    const keys = keysOfSet(isRecord(parsed) && Array.isArray(parsed.keys) ? parsed.keys : [parsed].flat(), kid);
    return keys.length > 0 ? keys : 'the JSON holds no key that can verify signatures (an RSA key needs 2048 bits)';
  } catch {
    return 'the key looks like a JWK, but is not valid JSON';
  }
}

const DER_READERS: ((der: Buffer) => unknown)[] = [
  (der) => createPublicKey({ key: der, format: 'der', type: 'spki' }),
  (der) => createPublicKey({ key: der, format: 'der', type: 'pkcs1' }),
  (der) => new X509Certificate(der),
];

function holdsPublicKey(bytes: Buffer): boolean {
  if (bytes.includes('-----BEGIN') || bytes.includes('"kty"')) return true;
  return DER_READERS.some((read) => {
    try {
      return Boolean(read(bytes));
    } catch {
      return false;
    }
  });
}

/** Tells PEM, JWK, JWKS and an HMAC secret apart. What looks like a public key never becomes a secret. */
export function parseStaticKeys(material: Buffer, kid: string | undefined): VerificationKey[] | string {
  const text = material.toString().trim();
  if (text.includes('-----BEGIN')) return fromPem(text, kid);
  if (/^(\[\s*)?\{\s*"/.test(text)) return fromJson(text, kid);
  if (/^(ssh-|ecdsa-sha2-)\S+ /.test(text) || [material, Buffer.from(text, 'base64')].some(holdsPublicKey)) {
    return 'this is a public key in a form that is not read; give it as PEM';
  }
  return [new VerificationKey(createSecretKey(material), { kid })];
}
