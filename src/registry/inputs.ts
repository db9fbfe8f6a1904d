import * as z from 'zod';
import { MAX_JSON_DEPTH } from '../common/json.js';
import {
  apiKeyEntry,
  consumerId,
  consumerSpec,
  keyHash,
  keyProfileFields,
  overrideList,
} from '../config/schema/consumer.js';
import { duration, secretFormatFields, text, timestamp } from '../config/schema/fields.js';

const MAX_SECRET_LENGTH = 2048;
/** This bounds the lists in a request. The limits on what a consumer may keep are lower. */
const MAX_ENTRIES = 1000;

function attributeProblem(value: unknown, depth: number): string | undefined {
  if (typeof value === 'bigint' || (typeof value === 'number' && Math.abs(value) > Number.MAX_SAFE_INTEGER))
    return 'holds a number too large to keep exactly; write it as text';
  if (typeof value !== 'object' || value === null) return undefined;
  if (depth >= MAX_JSON_DEPTH) return `must not be nested more than ${MAX_JSON_DEPTH} deep`;
  for (const item of Object.values(value)) {
    const problem = attributeProblem(item, depth + 1);
    if (problem) return problem;
  }
  return undefined;
}

const attributes = z
  .record(z.string(), z.unknown())
  .superRefine((value, context) => {
    const message = attributeProblem(value, 0);
    if (message) context.addIssue({ code: 'custom', message });
  })
  .describe('Any JSON. Becomes identity.attributes.');

/** `env` and `file` are refused, because an API client must not make the server read its own variables and files. */
const declaredOnly = z
  .never({ error: 'works only in a declared Consumer; give the secret as value' })
  .optional()
  .describe('Refused: it works only in a declared Consumer.');

const { authenticator, expiresAt, last4 } = apiKeyEntry.shape;

export const credentialId = z.string().regex(/^[0-9a-f]{16}$/, 'must be 16 hex digits');
const knownFields = { id: credentialId.optional(), createdAt: timestamp('When it was added.').optional() };

const secretFields = {
  authenticator,
  expiresAt,
  value: text.max(MAX_SECRET_LENGTH).optional().describe('A secret that was made elsewhere.'),
  ...secretFormatFields,
  env: declaredOnly,
  file: declaredOnly,
};

const rotationFields = {
  overlap: duration("Rotate: the consumer's others for this authenticator stop working after this long.").optional(),
  replaces: credentialId.optional().describe('Rotate only the one with this id. Without overlap it stops at once.'),
};

export const keyEntry = apiKeyEntry.extend({
  ...knownFields,
  lastUsedAt: timestamp('Ignored, so that what GET gives can be sent back.').optional(),
});
export const secretEntry = z.strictObject({ ...secretFields, ...knownFields });

export const consumerInput = consumerSpec.extend({
  id: consumerId.optional().describe('If given, the same as in the URL.'),
  attributes: attributes.default({}),
  overrides: overrideList.optional().describe('Its own sizes for limits. Left out, it keeps those that it has.'),
  apiKeys: z
    .array(keyEntry)
    .max(MAX_ENTRIES)
    .default([])
    .describe('Keys to add, by hash. An entry with an id, as GET gives it, is skipped.'),
  signingSecrets: z
    .array(secretEntry)
    .max(MAX_ENTRIES)
    .default([])
    .describe('Secrets to add, by value. An entry with an id, as GET gives it, is skipped.'),
  source: z.enum(['declared', 'stored']).optional().describe('Ignored, so that what GET gives can be sent back.'),
});

export const consumerPatch = z.strictObject({
  plan: consumerSpec.shape.plan.nullable().describe('Its Plan; null takes it off its plan.'),
  since: consumerSpec.shape.since,
  planSince: consumerSpec.shape.planSince,
  suspended: z.boolean().optional(),
  scopes: z.array(text).optional(),
  attributes: attributes.optional().describe('Merged with those that it has, by name; null removes one.'),
  overrides: overrideList.optional().describe('Replaces all that it has.'),
  setOverrides: overrideList.optional().describe('Added to those that it has, each in place of one of its name.'),
  removeOverrides: z.array(text).max(MAX_ENTRIES).optional().describe('The names of overrides to remove.'),
});

export const keyInput = z.strictObject({
  authenticator,
  expiresAt,
  sha256: keyHash.optional().describe('The SHA-256, in hex, of a key that was issued elsewhere.'),
  last4,
  ...keyProfileFields,
  ...rotationFields,
});

export const secretInput = z.strictObject({ ...secretFields, ...rotationFields });

export type Rotation = Pick<z.output<typeof keyInput>, 'authenticator' | 'overlap' | 'replaces'>;
