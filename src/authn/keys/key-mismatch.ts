import { mismatch, quote } from '../quote.js';
import type { KeyQuery } from './key-source.js';
import type { PublishedKeys } from './published-keys.js';

/** Says why none of these keys fits a token's `kid` and `alg`. */
export function whyNoKeyFits({ keys, skipped }: PublishedKeys, { algorithm, kid }: KeyQuery): string {
  const unusable = kid === undefined ? undefined : skipped.find((key) => key.kid === kid);
  if (unusable) return `the key ${quote(kid)} is published, but is skipped: ${unusable.cause}`;
  const named = keys.filter((key) => kid === undefined || (key.kid ?? kid) === kid);
  if (named.length === 0) return mismatch('kid', [...new Set(keys.flatMap((key) => key.kid ?? []))], kid);
  const algorithms = [...new Set(named.flatMap((key) => key.algorithms))];
  return `no key for kid ${quote(kid)} fits the token's ${mismatch('alg', algorithms, algorithm)}`;
}
