import type * as z from 'zod';
import type { FieldPath } from '../config/document.js';
import type { Resources } from '../config/resources.js';
import { decodeSecret } from '../config/secrets.js';
import { expiryMs, keyAlias } from '../consumers/consumer.js';
import { apiKeysProblem, signingSecretProblem } from '../consumers/credential-rules.js';
import type { DeclaredConsumers } from '../consumers/declared.js';
import type { Limit } from '../quota/limit.js';
import type { Rotation, secretEntry } from './inputs.js';
import { newSecretId } from './issue.js';
import type { ConsumerRecord, StoredApiKey, StoredSigningSecret } from '../consumers/record.js';
import { invalidField, namedSpec, Refusal } from './refusal.js';
import type { SecretCipher } from '../consumers/secret-cipher.js';
import { isoTime, type CredentialView } from './view.js';

export const MAX_API_KEYS = 100;
/**
 * A consumer may have only as many secrets as are tried on one token (`MAX_KEYS_TRIED` in `authn/jwt/signing-key.ts`).
 */
export const MAX_SIGNING_SECRETS = 16;
const MAX_PROFILE_BYTES = 64 * 1024;

/** The parts of the configuration that a change to a consumer is checked against. */
export interface RegistryConfig {
  readonly resources: Resources;
  readonly consumers: DeclaredConsumers;
  readonly limits: ReadonlyMap<string, Limit>;
}

export function refuseIfDeclared({ consumers }: RegistryConfig, id: string): void {
  if (consumers.byId.has(id))
    throw new Refusal('read_only', 'this consumer is declared in the configuration; change it there');
}

/** Checks a key against the configuration. `others` are the keys that the consumer would have besides it. */
export function checkKey(
  config: RegistryConfig,
  key: StoredApiKey,
  others: readonly StoredApiKey[],
  path: FieldPath,
): void {
  const { authenticator } = key;
  const field = [...path, 'authenticator'];
  const spec = namedSpec('Authenticator', config.resources.Authenticator, authenticator, field);
  // A key with an `expiresAt` does not count toward the maximum, so that a key can be rotated at the maximum.
  const nonExpiring = others.filter((other) => other.authenticator === authenticator && !other.expiresAt);
  const problem = apiKeysProblem(authenticator, spec, key.expiresAt ? 0 : nonExpiring.length + 1);
  if (problem && spec.apiKey) throw invalidField(field, `${problem}; rotate or delete a key`, 'conflict');
  if (problem) throw invalidField(field, problem);
  const owner = config.consumers.byKey.get(keyAlias(key));
  if (owner) throw invalidField([...path, 'sha256'], `the consumer "${owner.id}" has this key`, 'conflict');
}

type SecretEntry = z.output<typeof secretEntry>;

export function secretBytes({ value, encoding }: SecretEntry, path: FieldPath): Buffer {
  const bytes = value === undefined ? 'is required' : decodeSecret(Buffer.from(value), encoding);
  if (typeof bytes === 'string') throw invalidField([...path, 'value'], bytes);
  return bytes;
}

/** Checks a signing secret against the configuration. Without `bytes`, only its authenticator is checked. */
export function checkSecret(
  config: RegistryConfig,
  entry: SecretEntry,
  bytes: Buffer | undefined,
  path: FieldPath,
): void {
  const { authenticator, allowShort } = entry;
  const spec = namedSpec('Authenticator', config.resources.Authenticator, authenticator, [...path, 'authenticator']);
  const problem = signingSecretProblem(authenticator, spec, bytes, allowShort);
  if (problem) throw invalidField([...path, spec.jwt?.keys.consumerClaim ? 'value' : 'authenticator'], problem);
}

export function encryptSecret(
  cipher: SecretCipher,
  consumerId: string,
  { id = newSecretId(), authenticator, createdAt, expiresAt }: SecretEntry,
  bytes: Buffer,
): StoredSigningSecret {
  if (!cipher.canEncrypt)
    throw new Refusal('conflict', 'set TOLLGATE_ENCRYPTION_KEY on the server to store signing secrets');
  return { id, authenticator, createdAt, expiresAt, encrypted: cipher.encrypt(bytes, { consumerId, authenticator }) };
}

export function isReplacedBy({ authenticator, overlap, replaces }: Rotation, own: CredentialView): boolean {
  return own.authenticator === authenticator && (replaces === undefined ? overlap !== undefined : own.id === replaces);
}

/**
 * Returns the credentials that remain when one is added. Those that it replaces get an expiry, and expired ones are
 * dropped.
 */
export function remainingAfterRotation<T extends CredentialView>(
  all: readonly T[],
  rotation: Rotation,
  nowMs: number,
): T[] {
  const { authenticator, overlap, replaces } = rotation;
  const isReplaced = (own: T): boolean => isReplacedBy(rotation, own);
  if (replaces !== undefined && !all.some(isReplaced))
    throw invalidField(['replaces'], `the consumer has none with this id for "${authenticator}"`);
  const endMs = nowMs + (overlap ?? 0);
  return all
    .map((own) => (isReplaced(own) && endMs < expiryMs(own.expiresAt) ? { ...own, expiresAt: isoTime(endMs) } : own))
    .filter(({ expiresAt }) => nowMs < expiryMs(expiresAt));
}

/** Bounds a record's size, because every replica may cache the record and a request may wait for it to load. */
export function checkRecordSize({ apiKeys, signingSecrets, scopes, attributes }: ConsumerRecord): void {
  if (apiKeys.length > MAX_API_KEYS)
    throw invalidField(['apiKeys'], `a consumer may have at most ${MAX_API_KEYS} keys`, 'conflict');
  if (signingSecrets.length > MAX_SIGNING_SECRETS)
    throw invalidField(['signingSecrets'], `a consumer may have at most ${MAX_SIGNING_SECRETS} secrets`, 'conflict');
  if (Buffer.byteLength(JSON.stringify([scopes, attributes])) > MAX_PROFILE_BYTES)
    throw invalidField(['attributes'], `with the scopes, must be at most ${MAX_PROFILE_BYTES / 1024} KB as JSON`);
  if (Buffer.byteLength(JSON.stringify(apiKeys.map((key) => key.scopes))) > MAX_PROFILE_BYTES)
    throw invalidField(['apiKeys'], `their scopes must be at most ${MAX_PROFILE_BYTES / 1024} KB as JSON`);
}
