import { digestOf } from '../common/digest.js';
import type { JsonObject } from '../common/json.js';
import { ANONYMOUS } from '../config/resources.js';
import type { Consumer } from '../consumers/consumer.js';
import type { Nonce } from '../store/counters.js';

export const NO_FIELDS: JsonObject = new Map();

export interface Identity {
  /** The id is `null` for an anonymous caller, so that a header that is set from it is left out. */
  readonly id: string | null;
  readonly authenticator: string;
  readonly claims: JsonObject;
  readonly scopes: readonly string[];
  readonly consumer: Consumer | undefined;
  /** Identifies the caller in the keys of its counters. */
  readonly callerHash: string;
  /** The plan that the consumer or the token names. That Plan might not exist. */
  readonly namedPlan: string | undefined;
  readonly defaultPlan: string | undefined;
  /** Whether the caller is refused, rather than left unlimited, if no plan applies to it. */
  readonly needsPlan: boolean;
  /** Set for a single-use token. The store spends the nonce in the same step as the quotas. */
  readonly nonce?: Nonce;
}

/** `network` is the client's address, or its /64. */
export function anonymousIdentity(network: string): Identity {
  return {
    id: null,
    authenticator: ANONYMOUS,
    claims: NO_FIELDS,
    scopes: [],
    consumer: undefined,
    callerHash: digestOf(['address', network]),
    namedPlan: undefined,
    defaultPlan: undefined,
    needsPlan: false,
  };
}

export function consumerIdentity(consumer: Consumer, authenticator: string, defaultPlan: string | undefined): Identity {
  return {
    id: consumer.id,
    authenticator,
    claims: NO_FIELDS,
    scopes: consumer.scopes,
    consumer,
    callerHash: consumer.callerHash,
    namedPlan: consumer.plan,
    defaultPlan,
    needsPlan: consumer.plan !== undefined,
  };
}
