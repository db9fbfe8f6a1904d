import type { KeyObject } from 'node:crypto';
import type { JwtAlgorithm } from '../../config/schema/authenticator.js';

const MIN_RSA_BITS = 2048;
const CURVE_ALGORITHMS: Record<string, JwtAlgorithm[]> = {
  prime256v1: ['ES256'],
  secp384r1: ['ES384'],
  secp521r1: ['ES512'],
};

/** The algorithms follow from the key's own type, so a public key is never used as an HMAC secret. */
export function algorithmsOf(key: KeyObject): JwtAlgorithm[] {
  if (key.type === 'secret') return ['HS256', 'HS384', 'HS512'];
  if (key.asymmetricKeyType === 'ed25519') return ['EdDSA', 'Ed25519'];
  const { modulusLength = 0, namedCurve = '' } = key.asymmetricKeyDetails ?? {};
  if (key.asymmetricKeyType !== 'rsa') return CURVE_ALGORITHMS[namedCurve] ?? [];
  return modulusLength < MIN_RSA_BITS ? [] : ['RS256', 'RS384', 'RS512', 'PS256', 'PS384', 'PS512'];
}

/** Describes a key that fits no algorithm. */
export function describeKey({ asymmetricKeyType: type, asymmetricKeyDetails: details }: KeyObject): string {
  if (type === 'rsa') return `an RSA key of ${details?.modulusLength} bits, and needs ${MIN_RSA_BITS}`;
  return `a key of the type ${details?.namedCurve ?? type}, which no accepted algorithm uses`;
}
