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
  .describe('This is the SHA-256 of the whole key, in hex.');

const credentialFields = {
  authenticator: reference(
    'Authenticator',
    'The Authenticator of this name accepts the credential. For a signing secret, it must have `consumerClaim`.',
  ),
  expiresAt: timestamp('The credential stops working at this time.').optional(),
};

/** What tells a key from its Consumer's other keys. A rotation passes these on. */
export const keyProfileFields = {
  name: z
    .string(expected('text; quote a name that looks like a number'))
    .min(1)
    .max(MAX_KEY_NAME_LENGTH)
    .refine(hasNoControls, 'must not hold control characters')
    .optional()
    .describe('This name says what the key is for. Expressions read it as `identity.key.name`.'),
  scopes: z
    .array(text)
    .optional()
    .describe(
      "With this key, `identity.scopes` holds only those of the Consumer's scopes that are listed here. " +
        "The default is all of the Consumer's scopes.",
    ),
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
    .describe('Lists of keys show these last four characters of the key.'),
});

const override = z.strictObject({
  name: text.max(63).describe('The override resizes the limits of this name.'),
  limit: quantity(
    'The Consumer may use this many units in each window. ' +
      'For `Concurrency`, it may have this many requests open at once.',
  ),
  burst: quantity('For `TokenBucket`, the bucket holds this many units.', 1).optional(),
  expiresAt: timestamp('The limit returns to its usual size at this time.').optional(),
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
    id: consumerId
      .optional()
      .describe(
        'Tokens and `identity.id` name the Consumer by this id. Quote an id that looks like a number. ' +
          'The default is `metadata.name`.',
      ),
    plan: reference('Plan', 'The Consumer is on the Plan of this name.').optional(),
    since: timestamp(
      'The Consumer registered at this time. ' +
        'A limit with `anchor: Consumer` needs it, and counts its windows from it.',
    ).optional(),
    planSince: timestamp('The Consumer joined its plan at this time. The default is the value of `since`.').optional(),
    suspended: z.boolean().default(false).describe("If true, all of the Consumer's requests get 403."),
    scopes: z
      .array(text)
      .default([])
      .describe('The Consumer has these scopes. Expressions read them as `identity.scopes`.'),
    attributes: z
      .record(z.string(), z.unknown())
      .default({})
      .describe('The values can be any JSON. Expressions read them as `identity.attributes`.'),
    overrides: overrideList
      .optional()
      .describe(
        'These give the Consumer its own sizes for limits that count each Consumer separately. ' +
          'A name may appear only once.',
      ),
    apiKeys: z.array(apiKeyEntry).default([]).describe('The Consumer has these API keys. Each is given by its hash.'),
    signingSecrets: z
      .array(signingSecretEntry)
      .default([])
      .describe('The Consumer signs its own tokens with these HMAC secrets. List several during a rotation.'),
  })
  .describe('A Consumer is a known caller, with its plan and credentials.');
export type ConsumerSpec = z.output<typeof consumerSpec>;
