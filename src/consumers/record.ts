import { buildConsumer, expiryMs, type Consumer } from './consumer.js';
import type { SecretCipher } from './secret-cipher.js';

interface StoredCredential {
  readonly id: string;
  readonly authenticator: string;
  readonly createdAt?: string;
  readonly expiresAt?: string;
}

export type StoredApiKey = StoredCredential & { readonly sha256: string };
export type StoredSigningSecret = StoredCredential & { readonly encrypted: string };

/** A row of the `consumers` table, in format 1. */
export interface ConsumerRecord {
  readonly id: string;
  readonly plan?: string;
  readonly since: string;
  readonly planSince?: string;
  readonly suspended: boolean;
  readonly scopes: readonly string[];
  readonly attributes: Readonly<Record<string, unknown>>;
  readonly apiKeys: readonly StoredApiKey[];
  readonly signingSecrets: readonly StoredSigningSecret[];
}

export function parseConsumerRecord(value: string): ConsumerRecord {
  return JSON.parse(value) as ConsumerRecord;
}

export function consumerOf(record: ConsumerRecord, cipher: SecretCipher): Consumer {
  const secrets = record.signingSecrets.map(({ authenticator, encrypted, expiresAt }) => ({
    authenticator,
    bytes: cipher.decrypt(encrypted, { consumerId: record.id, authenticator }),
    expiresAtMs: expiryMs(expiresAt),
  }));
  return buildConsumer(record.id, record, secrets);
}
