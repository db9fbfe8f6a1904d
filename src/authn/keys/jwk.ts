import { createPublicKey, createSecretKey, X509Certificate, type JsonWebKey, type KeyObject } from 'node:crypto';
import { toJson } from '../../common/json.js';
import { isRecord } from '../../config/schema/walk.js';
import { mismatch, quote } from '../quote.js';
import { algorithmsOf, describeKey } from './key-algorithms.js';
import { VerificationKey } from './verification-key.js';

/** A SPIFFE bundle marks the keys that sign tokens as `jwt-svid`. Its `x509-svid` keys sign only certificates. */
const SIGNING_USES = ['sig', 'jwt-svid'];

const textOf = (value: unknown): string | undefined => (typeof value === 'string' ? value : undefined);

const isJwk = (value: unknown): boolean => isRecord(value) && value.kty !== undefined;

function materialOf(jwk: Record<string, unknown>): KeyObject {
  if (jwk.kty === 'oct') return createSecretKey(textOf(jwk.k) ?? '', 'base64url');
  // Some providers give only a certificate chain, whose first member holds the key.
  if (jwk.n === undefined && jwk.x === undefined && jwk.x5c !== undefined)
    return new X509Certificate(Buffer.from(textOf([jwk.x5c].flat()[0]) ?? '', 'base64')).publicKey;
  return createPublicKey({ key: jwk as JsonWebKey, format: 'jwk' });
}

/** Returns the key, or says why it cannot verify signatures. `kid` overrides the JWK's own. */
export function keyOfJwk(jwk: unknown, kid?: string): VerificationKey | string {
  if (!isRecord(jwk)) return 'it is not a JWK';
  try {
    const use = jwk.use ?? 'sig';
    if (!SIGNING_USES.some((signing) => signing === use)) return mismatch('use', SIGNING_USES, toJson(use));
    if (Array.isArray(jwk.key_ops) && !jwk.key_ops.includes('verify')) return 'its key_ops lacks "verify"';
    const material = materialOf(jwk);
    const key = new VerificationKey(material, { kid: kid ?? textOf(jwk.kid), alg: textOf(jwk.alg) });
    if (key.secretBytes === 0) return 'it is empty';
    if (key.algorithms.length > 0) return key;
    const possible = algorithmsOf(material);
    return possible.length === 0 ? `it is ${describeKey(material)}` : mismatch('alg', possible, textOf(jwk.alg));
  } catch {
    return `it is not a readable key (kty ${quote(textOf(jwk.kty))})`;
  }
}

/** Returns the JWKs of a key set, a bare list or a single key, or `undefined` if the document is none of these. */
export function jwksIn(document: unknown): unknown[] | undefined {
  // A list with no JWK is more likely a server's error than the withdrawal of every key.
  if (Array.isArray(document)) return document.some(isJwk) ? (document as unknown[]) : undefined;
  if (!isRecord(document)) return undefined;
  if (Array.isArray(document.keys)) return document.keys as unknown[];
  return isJwk(document) ? [document] : undefined;
}
