import { digestOf } from '../common/digest.js';
import type { Json, JsonObject } from '../common/json.js';
import { ANONYMOUS } from '../config/resources.js';
import { KEY_FIELDS } from '../config/vocabulary.js';
import type { ApiKeyHash, Consumer } from '../consumers/consumer.js';
import type { Nonce } from '../store/counters.js';

export const NO_FIELDS: JsonObject = new Map();
/** A spent `jti` is kept this much longer than its token or proof lasts, for replicas whose clocks are behind ours. */
export const NONCE_MARGIN_MS = 60_000;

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
  /** The API key that the request presented. */
  readonly key?: ApiKeyHash;
  /** Set for a single-use token or a DPoP proof. The store spends the nonce in the same step as the quotas. */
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

export function consumerIdentity(
  consumer: Consumer,
  authenticator: string,
  defaultPlan: string | undefined,
  key?: ApiKeyHash,
): Identity {
  return {
    id: consumer.id,
    authenticator,
    claims: NO_FIELDS,
    scopes: (key ?? consumer).scopes,
    consumer,
    key,
    callerHash: consumer.callerHash,
    namedPlan: consumer.plan,
    defaultPlan,
    needsPlan: consumer.plan !== undefined,
  };
}

const NO_KEY: JsonObject = new Map(KEY_FIELDS.map((field) => [field, null]));

function fieldsOfKey({ id, name, scopes, listedScopes }: ApiKeyHash): JsonObject {
  return new Map<string, Json>([
    ['id', id],
    ['name', name ?? null],
    ['scopes', listedScopes === undefined ? null : scopes],
  ]);
}

/** Returns what an expression reads as `identity.<field>`. `plan` is the name of the plan in force. */
export function identityField(identity: Identity, plan: string | undefined, field: string | undefined): unknown {
  switch (field) {
    case 'id':
    case 'authenticator':
    case 'claims':
    case 'scopes':
      return identity[field];
    case 'anonymous':
      return identity.id === null;
    case 'plan':
      return plan ?? null;
    case 'attributes':
      return identity.consumer?.attributes ?? NO_FIELDS;
    case 'key':
      return identity.key === undefined ? NO_KEY : fieldsOfKey(identity.key);
  }
}
