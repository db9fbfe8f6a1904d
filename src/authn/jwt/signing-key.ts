import { Denial } from '../../common/denial.js';
import type { JwtAlgorithm } from '../../config/schema/authenticator.js';
import { invalidToken, type AuthContext } from '../authenticator.js';
import type { KeyQuery, KeySource } from '../keys/key-source.js';
import type { VerificationKey } from '../keys/verification-key.js';
import type { UnverifiedToken } from './parse.js';

/** This bounds the number of signature checks that one token can cause. */
const MAX_KEYS_TRIED = 16;

/** An unknown key or consumer gets this message too, so that a client cannot learn which ones exist. */
export const BAD_SIGNATURE = "the token's signature is not valid";

async function firstToVerify(
  token: UnverifiedToken,
  keys: readonly VerificationKey[],
  algorithm: JwtAlgorithm,
): Promise<VerificationKey | undefined> {
  for (const key of keys.slice(0, MAX_KEYS_TRIED)) if (await token.isSignedBy(key, algorithm)) return key;
  return undefined;
}

/** Finds the key in `source` that signed the token. */
export async function findSigningKey(
  token: UnverifiedToken,
  source: KeySource,
  query: KeyQuery,
  context: AuthContext,
  nowMs: number,
): Promise<VerificationKey | Denial> {
  const known = await source.keysFor(query, nowMs);
  if (known instanceof Denial) return known;
  if (known.length === 0 && query.signer === undefined) {
    return invalidToken(BAD_SIGNATURE, source.signerOf ? 'no such Consumer' : 'no key fits the token');
  }
  const key = await firstToVerify(token, known, query.algorithm);
  if (key) return key;

  const current = (await source.keysAfterMismatch?.(query, nowMs, context)) ?? [];
  if (current instanceof Denial) return current;
  const untried = current.filter((candidate) => !known.includes(candidate));
  return (await firstToVerify(token, untried, query.algorithm)) ?? invalidToken(BAD_SIGNATURE);
}
