import * as z from 'zod';
import { claimText } from '../../registry/revoker.js';
import { apiKeyEntry, consumerId } from '../../config/schema/consumer.js';
import { exactlyOne, resourceName, timestamp } from '../../config/schema/fields.js';
import { consumerInput, consumerPatch, keyEntry, secretEntry } from '../../registry/inputs.js';

/** The largest request body, and therefore the longest line of an import. */
export const MAX_BODY_BYTES = 1024 * 1024;

/** Format 2 adds `overrides`, and a key's `name`, `scopes` and `last4`. */
export const LATEST_FORMAT = 2;

export const headerLine = z.looseObject({ kind: z.literal('Export'), format: z.int().min(1) });

export const headerLast4 = z.looseObject({ last4: z.record(z.string(), apiKeyEntry.shape.last4).default({}) });

export const trailerLine = z.strictObject({ kind: z.literal('End'), consumers: z.int(), revocations: z.int() });

export const consumerLine = consumerInput.extend({
  kind: z.literal('Consumer').default('Consumer'),
  id: consumerId,
  signingSecrets: z
    .array(secretEntry.extend({ encrypted: z.string().max(4096).optional() }).check(exactlyOne('value', 'encrypted')))
    .max(100)
    .default([]),
});
export type ConsumerLine = z.output<typeof consumerLine>;

/** Creates a consumer, or changes only the given fields of one, and adds keys. */
export const patchLine = consumerPatch.extend({
  kind: z.literal('ConsumerPatch'),
  id: consumerId,
  apiKeys: z
    .array(keyEntry.partial({ authenticator: true }))
    .max(1000)
    .default([]),
});
export type PatchLine = z.output<typeof patchLine>;
export type ResolvedPatchLine = Omit<PatchLine, 'apiKeys'> & Pick<ConsumerLine, 'apiKeys'>;

export const revocationLine = z
  .strictObject({
    kind: z.literal('Revocation'),
    id: z.string().optional(),
    authenticator: resourceName,
    fingerprint: z
      .string()
      .regex(/^[\w-]{43}$/, 'must be a SHA-256 in base64url')
      .optional(),
    subject: claimText.transform(String).optional(),
    jti: claimText.transform(String).optional(),
    revokedAt: timestamp('When it was made.').optional(),
    expiresAt: timestamp('When it is no longer needed.').optional(),
  })
  .check(exactlyOne('fingerprint', 'subject'))
  .refine(({ jti, subject }) => jti === undefined || subject !== undefined, {
    path: ['jti'],
    message: 'goes only with subject',
  });
export type RevocationLine = z.output<typeof revocationLine>;

export const lineKind = z.looseObject({
  kind: z.enum(['Export', 'Consumer', 'ConsumerPatch', 'Revocation', 'End']).default('Consumer'),
});

export interface Counts {
  consumers: number;
  revocations: number;
}
