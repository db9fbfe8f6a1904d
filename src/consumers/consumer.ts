import { digestOf } from '../common/digest.js';
import { toJsonObject, type JsonObject } from '../common/json.js';

export interface ApiKeyHash {
  readonly authenticator: string;
  readonly sha256: string;
  readonly expiresAtMs: number;
}

export interface SigningSecret {
  readonly authenticator: string;
  /** The bytes are `undefined` if the secret was not read, or cannot be decrypted. */
  readonly bytes: Buffer | undefined;
  readonly expiresAtMs: number;
}

/** A declared or stored consumer, as a check reads it. It is immutable: a change makes a new object. */
export interface Consumer {
  readonly id: string;
  /** Identifies the consumer in the keys of its counters, whichever credential it uses. */
  readonly callerHash: string;
  readonly plan: string | undefined;
  readonly sinceMs: number | undefined;
  readonly planSinceMs: number | undefined;
  readonly suspended: boolean;
  readonly scopes: readonly string[];
  readonly attributes: JsonObject;
  readonly apiKeys: readonly ApiKeyHash[];
  readonly signingSecrets: readonly SigningSecret[];
  /** Why the consumer's resource cannot be used. If this is set, its requests are refused. */
  readonly fault?: string;
}

interface ConsumerFields {
  readonly plan?: string;
  readonly since?: string;
  readonly planSince?: string;
  readonly suspended: boolean;
  readonly scopes: readonly string[];
  readonly attributes: object;
  readonly apiKeys: readonly { authenticator: string; sha256: string; expiresAt?: string }[];
}

export function expiryMs(expiresAt: string | undefined): number {
  return expiresAt === undefined ? Infinity : Date.parse(expiresAt);
}

/** Returns the alias under which an API key's consumer is looked up. */
export function keyAlias({ authenticator, sha256 }: { authenticator: string; sha256: string }): string {
  return `${authenticator}:${sha256}`;
}

export function buildConsumer(id: string, fields: ConsumerFields, signingSecrets: readonly SigningSecret[]): Consumer {
  const sinceMs = fields.since === undefined ? undefined : Date.parse(fields.since);
  return {
    id,
    callerHash: digestOf(['consumer', id]),
    plan: fields.plan,
    sinceMs,
    planSinceMs: fields.planSince === undefined ? sinceMs : Date.parse(fields.planSince),
    suspended: fields.suspended,
    scopes: fields.scopes,
    attributes: toJsonObject(fields.attributes),
    apiKeys: fields.apiKeys.map(({ authenticator, sha256, expiresAt }) => ({
      authenticator,
      sha256,
      expiresAtMs: expiryMs(expiresAt),
    })),
    signingSecrets,
  };
}
