import * as z from 'zod';
import {
  expected,
  oneSecretSource,
  quantity,
  reference,
  secretFormatFields,
  secretSourceFields,
  text,
  timestamp,
} from './fields.js';

export const MAX_CONSUMER_ID_LENGTH = 256;
const MAX_KEY_NAME_LENGTH = 128;
const MAX_OVERRIDES = 64;

const hasNoControls = (value: string): boolean => !/[\p{Cc}\p{Cs}]/u.test(value);

export const consumerId = z
  .string(expected('text; quote an id that looks like a number'))
  .min(1)
  .max(MAX_CONSUMER_ID_LENGTH)
  .refine(hasNoControls, 'must not hold control characters');

export const keyHash = z
  .string(expected('64 hex digits, in quotes if they look like a number'))
  .regex(/^[0-9a-fA-F]{64}$/, 'must be 64 hex digits: the SHA-256 of the whole key')
  .toLowerCase()
  .describe('The SHA-256 of the whole key, in hex.');

const credentialFields = {
  authenticator: reference('Authenticator', 'The Authenticator that accepts it.'),
  expiresAt: timestamp('When it stops working.').optional(),
};

/** What tells a key from its Consumer's other keys. A rotation passes these on. */
export const keyProfileFields = {
  name: z
    .string(expected('text; quote a name that looks like a number'))
    .min(1)
    .max(MAX_KEY_NAME_LENGTH)
    .refine(hasNoControls, 'must not hold control characters')
    .optional()
    .describe('What it is for. Becomes identity.key.name.'),
  scopes: z
    .array(text)
    .optional()
    .describe("Narrows identity.scopes to those of the Consumer's that are listed here. Default: all of them."),
};

export const apiKeyEntry = z.strictObject({
  ...credentialFields,
  sha256: keyHash,
  ...keyProfileFields,
  last4: z
    .string(expected('text; quote digits'))
    .min(4)
    .max(4)
    .optional()
    .describe("The key's last four characters, by which a list shows it."),
});

const override = z.strictObject({
  name: text.max(63).describe('The name of the limits to resize.'),
  limit: quantity('Units allowed in each window.'),
  burst: quantity("TokenBucket: the bucket's capacity.", 1).optional(),
  expiresAt: timestamp('When the limit returns to its usual size.').optional(),
});
export type OverrideSpec = z.output<typeof override>;

export const overrideList = z
  .array(override)
  .max(MAX_OVERRIDES)
  .superRefine((overrides, context) => {
    overrides.forEach(({ name }, i) => {
      if (overrides.findIndex((other) => other.name === name) < i)
        context.addIssue({ code: 'custom', path: [i, 'name'], message: 'an earlier override has this name' });
    });
  });

export const signingSecretEntry = z
  .strictObject({ ...credentialFields, ...secretSourceFields, ...secretFormatFields })
  .check(oneSecretSource);

export const consumerSpec = z
  .strictObject({
    id: consumerId.optional().describe('What identity.id and tokens call it. Default: metadata.name.'),
    plan: reference('Plan', 'Its Plan.').optional(),
    since: timestamp('When it registered. Windows with anchor: Consumer count from here.').optional(),
    planSince: timestamp('When it joined its plan. Default: since.').optional(),
    suspended: z.boolean().default(false).describe('Refuse all its requests with 403.'),
    scopes: z.array(text).default([]).describe('Becomes identity.scopes.'),
    attributes: z.record(z.string(), z.unknown()).default({}).describe('Any JSON. Becomes identity.attributes.'),
    overrides: overrideList.optional().describe('Its own sizes for limits that count by consumer.'),
    apiKeys: z.array(apiKeyEntry).default([]).describe('Its API keys, by hash.'),
    signingSecrets: z.array(signingSecretEntry).default([]).describe('The HMAC secrets with which it signs tokens.'),
  })
  .describe('A known caller, with its plan and credentials.');
export type ConsumerSpec = z.output<typeof consumerSpec>;
