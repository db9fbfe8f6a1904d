import { Denial, policyError, unavailable } from '../common/denial.js';
import type { MaybePromise } from '../common/maybe-promise.js';
import type { CredentialLocation } from '../config/schema/authenticator.js';
import type { ProofOfPossession } from '../config/schema/proof-of-possession.js';
import type { Consumer } from '../consumers/consumer.js';
import type { ConsumerDirectory } from '../consumers/directory.js';
import type { Request } from '../http/request.js';
import type { Credential } from './credential.js';
import type { Identity } from './identity.js';
import type { ResourceMetadata } from './resource-metadata.js';
import type { RevocationList } from './revocation-list.js';

/** The replica's state that an authenticator reads, apart from the configuration. */
export interface AuthContext {
  readonly consumers: ConsumerDirectory;
  readonly revocations: RevocationList;
  /** Whether the replica has synced with the store recently enough (`--store-stale`) to trust its cached records. */
  isFresh(nowMs: number): boolean;
}

/** The `as:` of `tollgate test` and `explain`. It skips the check of a signature or key, and no other check. */
export interface StandIn {
  readonly authenticator: string;
  /** A claim whose value is `null` is left out of the token. */
  readonly claims?: Readonly<Record<string, unknown>>;
  readonly consumer?: string;
  /** The name or id of one of the consumer's API keys. */
  readonly key?: string;
}

/**
 * How likely it is that a credential is meant for an authenticator. Among authenticators that read the same location,
 * the one with the highest affinity checks the credential.
 */
export const AFFINITY = {
  none: 0,
  unlikely: 1,
  otherIssuer: 2,
  remote: 2.5,
  sameShape: 3,
  unknown: 4,
  named: 5,
} as const;

export type Outcome = MaybePromise<Identity | Denial>;

/** Judges a request by its client certificate, which has no location since the client does not write it. */
export interface PeerCheck {
  accepts(principal: string): boolean;
  /** Call it only for a request whose principal it accepts. */
  check(request: Request, context: AuthContext): Outcome;
}

export interface Authenticator {
  readonly name: string;
  /**
   * Where the credential may be, with header names in lower case. It is `undefined` if the resource is too broken to
   * tell.
   */
  readonly locations: readonly CredentialLocation[] | undefined;
  /** A broken authenticator has none, so a document that was refused at load is never served. */
  readonly resourceMetadata?: ResourceMetadata;
  /** Only the kinds whose tokens can be bound have this. The chain then checks `cnf` in the identity's claims. */
  readonly proofOfPossession?: ProofOfPossession;
  readonly peer?: PeerCheck;
  /** Whether a provider judges the credential, which then leaves this process. */
  readonly isRemote?: boolean;
  /** Whether the credential is on record here. Only a kind whose credentials can have any shape needs it. */
  owns?(credential: Credential, context: AuthContext): MaybePromise<boolean | Denial>;
  affinity(credential: Credential): number;
  authenticate(credential: Credential, context: AuthContext, nowMs: number, request?: Request): Outcome;
  standIn(standIn: StandIn, context: AuthContext, nowMs: number): Outcome;
}

export function invalidToken(detail: string, reason?: string): Denial {
  return new Denial('invalid_token', detail, reason);
}

const STORE_NEVER_READ = unavailable(
  'this replica has not read the store since it started, so it cannot know what is revoked; check that it reaches Redis',
);
const STORE_STALE = unavailable('the store has been out of reach for longer than --store-stale');
const SUSPENDED = new Denial('consumer_suspended', 'this account is suspended');

/** The denial for a replica that is not fresh. `--store-stale` plays no part until the store has been read once. */
export function staleDenial({ revocations }: AuthContext): Denial {
  return revocations.isLoaded ? STORE_STALE : STORE_NEVER_READ;
}

/**
 * Denies a consumer that is suspended or misconfigured. Call it only after the credential is verified, or the denial
 * tells a stranger that the consumer exists.
 */
export function consumerDenial(consumer: Consumer): Denial | undefined {
  if (consumer.fault !== undefined) return policyError(consumer.fault);
  return consumer.suspended ? SUSPENDED : undefined;
}
