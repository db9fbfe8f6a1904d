import * as z from 'zod';
import { ALGORITHMS } from '../../store/algorithms/table.js';
import { cel, text } from './fields.js';
import { enforcementAction, limitFields, limitWindow } from './limit.js';

/** The most descriptors in one call, and the most entries in one descriptor. */
export const MAX_DESCRIPTORS = 128;

const descriptorLimit = limitFields
  .pick({ limit: true, burst: true, timeZone: true, action: true, onStoreFailure: true })
  .extend({
    name: limitFields.shape.name.describe(
      'Metrics and logs show this name, which must be unique in the domain. ' +
        'It has lower-case letters, digits and `_`, and starts with a letter. ' +
        '`envoy_override` is reserved for the limits that Envoy sends itself.',
    ),
    window: limitWindow.describe(
      'The limit counts over this duration, from `1s` to `1830d`. ' +
        '`FixedWindow` also takes a calendar `day`, `week` (from Monday) or `month`.',
    ),
    algorithm: z.enum(ALGORITHMS).default('SlidingWindow').describe('This algorithm counts the usage.'),
    limit: limitFields.shape.limit.describe('Each counter allows this many units in each window.'),
    action: limitFields.shape.action.describe(
      'Only `Deny` refuses a call that is over the limit. ' +
        'Envoy is told of a `Warn` limit, but not of an `Audit` limit.',
    ),
    onStoreFailure: limitFields.shape.onStoreFailure.describe(
      'While Redis is unavailable, `Local` counts in each replica separately, `Allow` lets calls pass, and ' +
        '`Deny` answers gRPC `UNAVAILABLE`.',
    ),
  });

const callLimit = descriptorLimit.extend({
  when: cel(
    'The limit applies only if this CEL expression is true. It sees only `descriptors`. The default is `true`.',
  ).optional(),
  key: cel(
    'Calls share a counter if this CEL expression gives the same value for them. ' +
      'It sees only `descriptors`. The default is one counter for all calls.',
  ).optional(),
});
export type CallLimitSpec = z.output<typeof callLimit>;

/** Envoy writes a rule's name between quotes in a header, and escapes nothing. */
const ruleName = z
  .string()
  .max(253)
  .regex(/^[ !#-[\]-~]+$/, 'must be printable ASCII, without quotes or backslashes');

const entry = z.strictObject({
  key: text.describe('The entry must have this key.'),
  value: text
    .optional()
    .describe(
      'The entry must have this value, in which `*` matches any text. Quote a value that looks like a number. ' +
        'The default is any value.',
    ),
  shared: z
    .boolean()
    .default(false)
    .describe('If true, all the values that match share one counter. Otherwise each value has its own.'),
});

const descriptorRule = z.strictObject({
  entries: z
    .array(entry)
    .min(1)
    .max(MAX_DESCRIPTORS)
    .describe('A descriptor matches the rule if it has all of these entries, in this order, and no others.'),
  limits: z
    .array(descriptorLimit)
    .max(64)
    .default([])
    .describe('A matching descriptor is charged to these limits. Without any, it is not counted.'),
  unlimited: z
    .boolean()
    .default(false)
    .describe(
      'If true, Tollgate counts nothing, and tells Envoy that 4294967295 units remain. ' +
        'Use it in place of `limits`.',
    ),
  name: ruleName
    .optional()
    .describe('Other rules list this name in `replaces`, and Envoy shows it in the `X-RateLimit-Limit` header.'),
  replaces: z
    .array(ruleName)
    .default([])
    .describe('The rules with these names do not apply in a call that matches this rule.'),
  quotaMode: z
    .boolean()
    .default(false)
    .describe('The rules that set this refuse a call only if all of them that the call matches are over their limits.'),
});
export type DescriptorRuleSpec = z.output<typeof descriptorRule>;

export const rateLimitDomainSpec = z
  .strictObject({
    domain: text
      .optional()
      .describe(
        'The limits apply to the calls in which Envoy sends this domain. Only one resource may have it. ' +
          'The default is `metadata.name`.',
      ),
    action: enforcementAction
      .default('Deny')
      .describe('With `Warn` or `Audit`, no limit of the domain refuses a call.'),
    descriptors: z
      .array(descriptorRule)
      .default([])
      .describe('These rules say how descriptors are counted. Each descriptor of a call matches at most one rule.'),
    limits: z
      .array(callLimit)
      .default([])
      .describe('These limits look at the whole call. Envoy is told of them in the status of the first descriptor.'),
  })
  .describe("A RateLimitDomain holds the limits for one domain of Envoy's rate-limit filter.");
export type RateLimitDomainSpec = z.output<typeof rateLimitDomainSpec>;
