import { Denial } from '../../common/denial.js';
import type { JwtAlgorithm } from '../../config/schema/authenticator.js';
import { invalidToken, type AuthContext } from '../authenticator.js';
import type { KeyQuery, KeySource } from '../keys/key-source.js';
import type { VerificationKey } from '../keys/verification-key.js';
import { quote } from '../quote.js';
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

function whyUnverified(token: UnverifiedToken, { algorithm, kid }: KeyQuery, fitting: number): string {
  const fit = `alg ${quote(algorithm)} and kid ${quote(kid)}`;
  if (fitting > MAX_KEYS_TRIED)
    return `${fitting} keys fit ${fit}, and only ${MAX_KEYS_TRIED} are tried; give each a kid`;
  const causes = [
    'the token was changed or cut short',
    'another key signed it',
    ...(token.isPadded ? ['its "=" padding was added after signing'] : []),
    ...(algorithm.startsWith('HS') ? ["the secret's encoding is not the signer's"] : []),
  ];
  return `the signature matches no key for ${fit} (${fitting} tried): ${causes.join(', or ')}`;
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
  if (known.length === 0 && query.signer === undefined)
    return invalidToken(BAD_SIGNATURE, source.whyNoKey(query, token.claims));
  const key = await firstToVerify(token, known, query.algorithm);
  if (key) return key;

  const current = (await source.keysAfterMismatch?.(query, nowMs, context)) ?? [];
  if (current instanceof Denial) return current;
  const untried = current.filter((candidate) => !known.includes(candidate));
  const late = await firstToVerify(token, untried, query.algorithm);
  if (late) return late;
  const reason = known.length === 0 ? source.whyNoKey(query, token.claims) : whyUnverified(token, query, known.length);
  return invalidToken(BAD_SIGNATURE, reason);
}
