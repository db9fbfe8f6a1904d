import * as z from 'zod';
import { stringifyJson } from '../common/json.js';
import type { Consumer } from '../consumers/consumer.js';
import type { ConsumerRecord } from '../consumers/record.js';

export const credentialView = z.object({
  id: z.string(),
  authenticator: z.string(),
  createdAt: z.string().optional(),
  expiresAt: z.string().optional(),
});
export type CredentialView = z.output<typeof credentialView>;

export const keyView = credentialView.extend({
  sha256: z.string(),
  name: z.string().optional(),
  scopes: z.array(z.string()).readonly().optional().describe("Absent if it has all of its consumer's."),
  last4: z.string().optional().describe('Absent if the key was given only by its hash.'),
  lastUsedAt: z.string().optional().describe('The start of the hour in which a request last came with it.'),
});
export type KeyView = z.output<typeof keyView>;

const overrideView = z.object({
  name: z.string(),
  limit: z.number(),
  burst: z.number().optional(),
  expiresAt: z.string().optional(),
});

/** A consumer as an administrator sees it. It has no secrets, not even encrypted ones. */
export const consumerView = z.object({
  id: z.string(),
  source: z.enum(['declared', 'stored']).describe('A declared consumer is read-only.'),
  plan: z.string().optional(),
  since: z.string().optional(),
  planSince: z.string().optional(),
  suspended: z.boolean(),
  scopes: z.array(z.string()),
  attributes: z.record(z.string(), z.unknown()),
  overrides: z.array(overrideView).readonly().optional().describe('Absent if it has none.'),
  apiKeys: z.array(keyView),
  signingSecrets: z.array(credentialView),
});
export type ConsumerView = z.output<typeof consumerView>;

export function isoTime(ms: number): string {
  return new Date(ms).toISOString();
}

function finiteTime(ms = Infinity): string | undefined {
  return Number.isFinite(ms) ? isoTime(ms) : undefined;
}

export function viewOfCredential({ id, authenticator, createdAt, expiresAt }: CredentialView): CredentialView {
  return { id, authenticator, createdAt, expiresAt };
}

export function viewOfRecord(record: ConsumerRecord): ConsumerView {
  return {
    ...record,
    source: 'stored',
    planSince: record.planSince ?? record.since,
    scopes: [...record.scopes],
    apiKeys: [...record.apiKeys],
    signingSecrets: record.signingSecrets.map(viewOfCredential),
  };
}

export function viewOfDeclared(consumer: Consumer): ConsumerView {
  const overrides = consumer.overrides.map(({ expiresAtMs, ...own }) => ({
    ...own,
    expiresAt: finiteTime(expiresAtMs),
  }));
  return {
    id: consumer.id,
    source: 'declared',
    plan: consumer.plan,
    since: finiteTime(consumer.sinceMs),
    planSince: finiteTime(consumer.planSinceMs),
    suspended: consumer.suspended,
    scopes: [...consumer.scopes],
    attributes: JSON.parse(stringifyJson(consumer.attributes)) as Record<string, unknown>,
    overrides: overrides.length > 0 ? overrides : undefined,
    apiKeys: consumer.apiKeys.map(({ id, name, authenticator, sha256, last4, listedScopes, expiresAtMs }) => ({
      id,
      name,
      authenticator,
      sha256,
      last4,
      scopes: listedScopes,
      expiresAt: finiteTime(expiresAtMs),
    })),
    signingSecrets: consumer.signingSecrets.map(({ authenticator, expiresAtMs }, i) => ({
      id: `declared-${i}`,
      authenticator,
      expiresAt: finiteTime(expiresAtMs),
    })),
  };
}
