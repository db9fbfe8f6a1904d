import * as z from 'zod';
import { ALGORITHMS } from '../../store/algorithms/table.js';
import { cel, text } from './fields.js';
import { enforcementAction, limitFields, limitWindow } from './limit.js';

/** The most descriptors in one call, and the most entries in one descriptor. */
export const MAX_DESCRIPTORS = 128;

const descriptorLimit = limitFields
  .pick({ limit: true, burst: true, timeZone: true, action: true, onStoreFailure: true })
  .extend({
    name: limitFields.shape.name.describe('Names the limit in metrics and logs. Unique in the domain.'),
    window: limitWindow.describe('A duration from 1s. For FixedWindow also a calendar day, week or month.'),
    algorithm: z.enum(ALGORITHMS).default('SlidingWindow').describe('How usage is counted.'),
    limit: limitFields.shape.limit.describe('Units allowed in each window.'),
    action: limitFields.shape.action.describe('What happens to a call over the limit.'),
    onStoreFailure: limitFields.shape.onStoreFailure.describe(
      'Without the store: count in this process, allow, or answer gRPC UNAVAILABLE.',
    ),
  });

const callLimit = descriptorLimit.extend({
  when: cel('Over descriptors: the limit applies only if this is true.').optional(),
  key: cel('Over descriptors: whose counter. Default: one counter for the domain.').optional(),
});
export type CallLimitSpec = z.output<typeof callLimit>;

/** Envoy writes a rule's name between quotes in a header, and escapes nothing. */
const ruleName = z
  .string()
  .max(253)
  .regex(/^[ !#-[\]-~]+$/, 'must be printable ASCII, without quotes or backslashes');

const entry = z.strictObject({
  key: text.describe("The entry's key."),
  value: text.optional().describe("The entry's value, in which * stands for any text. Default: any value."),
  shared: z.boolean().default(false).describe('Count all values that match on one counter, and not each on its own.'),
});

const descriptorRule = z.strictObject({
  entries: z.array(entry).min(1).max(MAX_DESCRIPTORS).describe('The entries that a descriptor must have, in order.'),
  limits: z.array(descriptorLimit).max(64).default([]).describe('Without any, the descriptor is not counted.'),
  unlimited: z.boolean().default(false).describe('Count nothing, and report the largest remainder that Envoy takes.'),
  name: ruleName.optional().describe("Names the rule for replaces, and in Envoy's X-RateLimit-Limit header."),
  replaces: z.array(ruleName).default([]).describe('The names of rules that do not apply in a call that matches this.'),
  quotaMode: z.boolean().default(false).describe('Refuse a call only if all of its quotaMode descriptors are over.'),
});
export type DescriptorRuleSpec = z.output<typeof descriptorRule>;

export const rateLimitDomainSpec = z
  .strictObject({
    domain: text.optional().describe("The domain of Envoy's rate-limit filter. Default: the resource's name."),
    action: enforcementAction.default('Deny').describe('With Warn or Audit, no limit of the domain refuses a call.'),
    descriptors: z.array(descriptorRule).default([]).describe('Each descriptor of a call matches at most one rule.'),
    limits: z.array(callLimit).default([]).describe('Limits that look at all the descriptors of a call.'),
  })
  .describe("The limits of one domain of Envoy's rate-limit filter.");
export type RateLimitDomainSpec = z.output<typeof rateLimitDomainSpec>;
