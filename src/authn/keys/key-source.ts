import { createSecretKey } from 'node:crypto';
import { unavailable, type Denial } from '../../common/denial.js';
import type { JsonObject } from '../../common/json.js';
import { andThen, type MaybePromise } from '../../common/maybe-promise.js';
import type { JwtAlgorithm } from '../../config/schema/authenticator.js';
import type { ConsumerLookupResult } from '../../consumers/consumer-cache.js';
import type { Consumer, SigningSecret } from '../../consumers/consumer.js';
import type { AuthContext } from '../authenticator.js';
import { idText } from '../jwt/registered-claims.js';
import { whyNoKeyFits } from './key-mismatch.js';
import { keysFitting, VerificationKey } from './verification-key.js';

export interface KeyQuery {
  readonly algorithm: JwtAlgorithm;
  readonly kid: string | undefined;
  readonly signer: Consumer | undefined;
}

export interface KeySource {
  /** The issuers that these keys belong to, if the source knows them. */
  readonly issuers?: readonly string[] | undefined;
  /** Finds the consumer that the claims name. Only a source for tokens that callers sign themselves has this method. */
  signerOf?(claims: JsonObject, context: AuthContext): MaybePromise<ConsumerLookupResult>;
  keysFor(query: KeyQuery, nowMs: number): MaybePromise<readonly VerificationKey[] | Denial>;
  /**
   * Called when no key from `keysFor` verified the token. Returns the current keys, or a denial if the right key may be
   * missing because of an outage.
   */
  keysAfterMismatch?(
    query: KeyQuery,
    nowMs: number,
    context: AuthContext,
  ): MaybePromise<readonly VerificationKey[] | Denial>;
  /** Says, for the operator, why `keysFor` gave no key. */
  whyNoKey(query: KeyQuery, claims: JsonObject): string;
  /** Whether a key that this source returned earlier is still trusted. */
  isTrusted(key: VerificationKey, nowMs: number): boolean;
}

export function staticKeys(keys: readonly VerificationKey[]): KeySource {
  return {
    keysFor: ({ algorithm, kid }) =>
      keys.length === 0 ? unavailable("the authenticator's keys were not read") : keysFitting(keys, algorithm, kid),
    whyNoKey: (query) => whyNoKeyFits({ keys, skipped: [] }, query),
    isTrusted: () => true,
  };
}

export function consumerKeys(authenticator: string, claim: string): KeySource {
  const keys = new WeakMap<SigningSecret, VerificationKey>();
  const keyOf = (secret: SigningSecret): VerificationKey[] => {
    if (secret.bytes === undefined) return [];
    const key =
      keys.get(secret) ?? new VerificationKey(createSecretKey(secret.bytes), { expiresAtMs: secret.expiresAtMs });
    keys.set(secret, key);
    return [key];
  };
  const secretsOf = (signer: Consumer | undefined, nowMs: number): SigningSecret[] =>
    signer?.signingSecrets.filter((own) => own.authenticator === authenticator && nowMs < own.expiresAtMs) ?? [];
  return {
    signerOf(claims, { consumers }) {
      const id = idText(claims.get(claim));
      return id === undefined ? undefined : consumers.byId(id);
    },
    // The number of keys that are tried is limited, so the newest secret goes first.
    keysFor: ({ signer }, nowMs) => secretsOf(signer, nowMs).flatMap(keyOf).reverse(),
    keysAfterMismatch({ signer }, nowMs, { consumers }) {
      if (secretsOf(signer, nowMs).some(({ bytes }) => bytes === undefined)) {
        return unavailable("the consumer's signing secret cannot be read; check TOLLGATE_ENCRYPTION_KEY");
      }
      // During an outage, the token may be signed with a secret that is not cached yet. An unknown consumer gets the
      // same 503, so a client cannot learn which consumers exist.
      return andThen(signer && consumers.outageFor(signer), (outage) => outage ?? []);
    },
    whyNoKey({ signer }, claims) {
      if (signer) return `the Consumer has no signing secret in force for ${authenticator}`;
      return idText(claims.get(claim)) === undefined ? `the "${claim}" claim names no Consumer` : 'no such Consumer';
    },
    isTrusted: (key, nowMs) => nowMs < key.expiresAtMs,
  };
}
