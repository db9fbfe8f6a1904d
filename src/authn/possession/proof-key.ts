import { LRUCache } from 'lru-cache';
import { sha256Base64Url } from '../../common/digest.js';
import { isJsonObject, type Json } from '../../common/json.js';
import { keyOfJwk } from '../keys/jwk.js';
import type { VerificationKey } from '../keys/verification-key.js';

/** The members that make up each type of public key, in the order in which RFC 7638 hashes them. */
const PUBLIC_MEMBERS = new Map<Json | undefined, readonly string[]>([
  ['EC', ['crv', 'kty', 'x', 'y']],
  ['OKP', ['crv', 'kty', 'x']],
  ['RSA', ['e', 'kty', 'n']],
]);
const PRIVATE_MEMBERS = ['d', 'p', 'q', 'dp', 'dq', 'qi', 'oth', 'k'];
const MAX_KEYS = 2000;

export interface ProofJwk {
  readonly members: Readonly<Record<string, Json | undefined>>;
  readonly thumbprint: string;
}

/** Reads the `jwk` of a proof's header. A string completes a sentence that starts with "the jwk". */
export function readProofJwk(jwk: Json | undefined): ProofJwk | string {
  if (!isJsonObject(jwk)) return 'is missing';
  if (PRIVATE_MEMBERS.some((name) => jwk.has(name))) return 'holds a private key';
  const names = PUBLIC_MEMBERS.get(jwk.get('kty'));
  if (!names?.every((name) => typeof jwk.get(name) === 'string')) return 'is not an EC, OKP or RSA public key';
  const members = Object.fromEntries(names.map((name) => [name, jwk.get(name)]));
  return { members, thumbprint: sha256Base64Url(JSON.stringify(members)) };
}

/** Keeps imported keys, because a client signs many proofs with one key, and an import costs more than a check. */
export class ProofKeys {
  private keys: LRUCache<string, VerificationKey> | undefined;

  /** Only the members that the thumbprint covers are imported, so one thumbprint always gives the same key. */
  import({ members, thumbprint }: ProofJwk): VerificationKey | string {
    this.keys ??= new LRUCache({ max: MAX_KEYS });
    const known = this.keys.get(thumbprint);
    if (known) return known;
    const key = keyOfJwk(members);
    if (typeof key !== 'string') this.keys.set(thumbprint, key);
    return key;
  }
}
