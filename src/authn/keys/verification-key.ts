import { subtle, type KeyObject, type webcrypto } from 'node:crypto';
import { importJWK, type JWK } from 'jose';
import { getOrCreate } from '../../common/collections.js';
import type { JwtAlgorithm } from '../../config/schema/authenticator.js';
import { algorithmsOf } from './key-algorithms.js';

export class VerificationKey {
  readonly algorithms: readonly JwtAlgorithm[];
  readonly kid: string | undefined;
  readonly expiresAtMs: number;
  readonly #key: KeyObject;
  readonly #imported = new Map<JwtAlgorithm, Promise<webcrypto.CryptoKey>>();

  constructor(key: KeyObject, limits: { kid?: string; alg?: string; expiresAtMs?: number } = {}) {
    const possible = algorithmsOf(key);
    // EdDSA and Ed25519 are two names of one algorithm.
    const narrowed = limits.alg !== undefined && !(key.asymmetricKeyType === 'ed25519' && limits.alg.startsWith('Ed'));
    this.algorithms = narrowed ? possible.filter((algorithm) => algorithm === limits.alg) : possible;
    this.kid = limits.kid;
    this.expiresAtMs = limits.expiresAtMs ?? Infinity;
    this.#key = key;
  }

  /** The length of an HMAC secret, or `undefined` for a public key. */
  get secretBytes(): number | undefined {
    return this.#key.symmetricKeySize;
  }

  /** The key is imported once for each algorithm, which halves the cost of a verification. */
  forAlgorithm(algorithm: JwtAlgorithm): Promise<webcrypto.CryptoKey> {
    return getOrCreate(this.#imported, algorithm, () =>
      this.#key.type === 'secret'
        ? subtle.importKey('raw', this.#key.export(), { name: 'HMAC', hash: `SHA-${algorithm.slice(2)}` }, false, [
            'verify',
          ])
        : (importJWK(this.#key.export({ format: 'jwk' }) as JWK, algorithm) as Promise<webcrypto.CryptoKey>),
    );
  }
}

export function keysFitting(
  keys: readonly VerificationKey[],
  algorithm: JwtAlgorithm,
  kid: string | undefined,
): VerificationKey[] {
  return keys.filter((key) => key.algorithms.includes(algorithm) && (kid === undefined || (key.kid ?? kid) === kid));
}
