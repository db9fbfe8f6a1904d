import type { OverrideSpec } from '../config/schema/consumer.js';
import { buildConsumer, expiryMs, type Consumer, type KeyFields } from './consumer.js';
import { fromStoredEntries } from './scoped-keys.js';
import type { SecretCipher } from './secret-cipher.js';

interface StoredCredential {
  readonly id: string;
  readonly authenticator: string;
  readonly createdAt?: string;
  readonly expiresAt?: string;
}

export type StoredApiKey = StoredCredential & KeyFields;
export type StoredSigningSecret = StoredCredential & { readonly encrypted: string };

/** A row of the `consumers` table. `scoped-keys.ts` says how the row differs where a key has scopes. */
export interface ConsumerRecord {
  readonly id: string;
  readonly plan?: string;
  readonly since: string;
  readonly planSince?: string;
  readonly suspended: boolean;
  readonly scopes: readonly string[];
  readonly attributes: Readonly<Record<string, unknown>>;
  /** This is absent rather than empty, so that the record is one that version 0.1.0 could have written. */
  readonly overrides?: readonly OverrideSpec[];
  readonly apiKeys: readonly StoredApiKey[];
  readonly signingSecrets: readonly StoredSigningSecret[];
}

export function parseConsumerRecord(value: string): ConsumerRecord {
  const record = JSON.parse(value) as ConsumerRecord;
  return { ...record, apiKeys: fromStoredEntries(record.apiKeys) };
}

export function consumerOf(record: ConsumerRecord, cipher: SecretCipher): Consumer {
  const secrets = record.signingSecrets.map(({ authenticator, encrypted, expiresAt }) => ({
    authenticator,
    bytes: cipher.decrypt(encrypted, { consumerId: record.id, authenticator }),
    expiresAtMs: expiryMs(expiresAt),
  }));
  return buildConsumer(record.id, record, secrets);
}
