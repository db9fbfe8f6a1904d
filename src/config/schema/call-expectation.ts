import * as z from 'zod';
import { expected } from './fields.js';

/** These are the keys of `RATE_LIMIT_CODES`, which the configuration layer may not import. */
const RESULTS = ['ok', 'over_limit', 'unknown_domain', 'policy_error', 'too_large', 'invalid', 'unavailable'] as const;

const count = z.int(expected('a whole number, without quotes')).min(0);

const status = z.strictObject({
  over: z.boolean().optional().describe("This says whether the descriptor's code must be `OVER_LIMIT`."),
  unlimited: z.boolean().optional().describe("This says whether the descriptor's rule must be `unlimited`."),
  limit: count
    .nullable()
    .optional()
    .describe("The descriptor's tightest limit must have this size. Null means that Envoy is told of no limit."),
  remaining: count.optional().describe('This many units of that limit must remain.'),
  reset: count
    .optional()
    .describe(
      'That limit must reset in this many seconds. If it is exceeded, this is the wait until the call would fit.',
    ),
});
export type StatusExpectation = z.output<typeof status>;

const limitState = z.strictObject({
  result: z
    .enum(['allowed', 'denied', 'warned', 'audited'])
    .optional()
    .describe('The limit must have this result for the call.'),
  used: count.optional().describe('This many units must be in use after the call.'),
  remaining: count.optional().describe('This many units must remain after the call.'),
});
export type LimitExpectation = z.output<typeof limitState>;

/** What a Test can expect of the answer to a rate-limit call. */
export const callExpectationFields = {
  result: z.enum(RESULTS).optional().describe('A `rateLimit` call must end with this result.'),
  descriptors: z
    .array(status)
    .optional()
    .describe(
      'A `rateLimit` call must give Envoy these statuses, one for each descriptor, in order. ' +
        '`{}` accepts any status.',
    ),
  limits: z
    .record(z.string(), limitState.nullable())
    .optional()
    .describe(
      'After a `rateLimit` call, the limits of these names must be in this state. ' +
        'Null means that the limit did not apply.',
    ),
};
