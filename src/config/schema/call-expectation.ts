import * as z from 'zod';
import { expected } from './fields.js';

/** These are the keys of `RATE_LIMIT_CODES`, which the configuration layer may not import. */
const RESULTS = ['ok', 'over_limit', 'unknown_domain', 'policy_error', 'too_large', 'invalid', 'unavailable'] as const;

const count = z.int(expected('a whole number, without quotes')).min(0);

const status = z.strictObject({
  over: z.boolean().optional().describe('Whether its code is OVER_LIMIT.'),
  unlimited: z.boolean().optional().describe('Whether its rule is unlimited.'),
  limit: count.nullable().optional().describe('The size of the limit that Envoy is told of. Null: none.'),
  remaining: count.optional().describe('The units that remain of it.'),
  reset: count.optional().describe('Seconds until it resets or, if it is over, until the call would fit.'),
});
export type StatusExpectation = z.output<typeof status>;

const limitState = z.strictObject({
  result: z.enum(['allowed', 'denied', 'warned', 'audited']).optional().describe('What the limit made of the call.'),
  used: count.optional().describe('The units in use after the call.'),
  remaining: count.optional().describe('The units that remain after the call.'),
});
export type LimitExpectation = z.output<typeof limitState>;

/** What a Test can expect of the answer to a rate-limit call. */
export const callExpectationFields = {
  result: z.enum(RESULTS).optional().describe('For rateLimit: how the call ends.'),
  descriptors: z.array(status).optional().describe("For rateLimit: each descriptor's status, in order. {} takes any."),
  limits: z
    .record(z.string(), limitState.nullable())
    .optional()
    .describe("For rateLimit: the domain's limits, by name. Null: it did not apply."),
};
