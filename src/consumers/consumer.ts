import { digestOf, sha256Hex } from '../common/digest.js';
import { toJsonObject, type JsonObject } from '../common/json.js';
import { ownText } from '../common/own-copy.js';
import type { OverrideSpec } from '../config/schema/consumer.js';

export interface ApiKeyHash {
  readonly id: string;
  readonly name: string | undefined;
  readonly authenticator: string;
  readonly sha256: string;
  readonly last4: string | undefined;
  /** The scopes of a request with this key: the consumer's, narrowed by `listedScopes`. */
  readonly scopes: readonly string[];
  /** The key's own list, which may name scopes that the consumer lacks. */
  readonly listedScopes: readonly string[] | undefined;
  readonly expiresAtMs: number;
}

/** One consumer's own size for the limits of a name. */
export interface Override {
  readonly name: string;
  readonly limit: number;
  readonly burst: number | undefined;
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
  /** No two have the same name. Some may have expired. */
  readonly overrides: readonly Override[];
  readonly apiKeys: readonly ApiKeyHash[];
  readonly signingSecrets: readonly SigningSecret[];
  /** Why the consumer's resource cannot be used. If this is set, its requests are refused. */
  readonly fault?: string;
}

export interface KeyFields {
  readonly authenticator: string;
  readonly sha256: string;
  readonly name?: string;
  readonly scopes?: readonly string[];
  readonly last4?: string;
  readonly expiresAt?: string;
}

const NO_OVERRIDES: readonly Override[] = [];

interface ConsumerFields {
  readonly plan?: string;
  readonly since?: string;
  readonly planSince?: string;
  readonly suspended: boolean;
  readonly scopes: readonly string[];
  readonly attributes: object;
  readonly overrides?: readonly OverrideSpec[];
  readonly apiKeys: readonly KeyFields[];
}

export function expiryMs(expiresAt: string | undefined): number {
  return expiresAt === undefined ? Infinity : Date.parse(expiresAt);
}

/** Returns the alias under which an API key's consumer is looked up. */
export function keyAlias({ authenticator, sha256 }: { authenticator: string; sha256: string }): string {
  return `${authenticator}:${sha256}`;
}

export function keyIdOf(key: { authenticator: string; sha256: string }): string {
  return ownText(sha256Hex(keyAlias(key)).slice(0, 16));
}

function buildKey(key: KeyFields, consumerScopes: readonly string[]): ApiKeyHash {
  const { name, authenticator, sha256, last4, scopes: listedScopes, expiresAt } = key;
  const scopes = listedScopes ? consumerScopes.filter((scope) => listedScopes.includes(scope)) : consumerScopes;
  const expiresAtMs = expiryMs(expiresAt);
  return { id: keyIdOf(key), name, authenticator, sha256, last4, scopes, listedScopes, expiresAtMs };
}

function buildOverride({ name, limit, burst, expiresAt }: OverrideSpec): Override {
  return { name, limit, burst, expiresAtMs: expiryMs(expiresAt) };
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
    overrides: fields.overrides?.map(buildOverride) ?? NO_OVERRIDES,
    apiKeys: fields.apiKeys.map((key) => buildKey(key, fields.scopes)),
    signingSecrets,
  };
}
