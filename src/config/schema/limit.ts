import * as z from 'zod';
import { DURATION_FORMS, DURATION_PATTERN, parseDurationMs } from '../../common/duration.js';
import { ALL_ALGORITHMS } from '../../store/algorithms/table.js';
import { cel, duration, durationProblem, expected, MAX_WINDOW_MS, quantity, text } from './fields.js';

export const CALENDAR_PERIODS = ['day', 'week', 'month'] as const;
export type CalendarPeriod = (typeof CALENDAR_PERIODS)[number];

export const MAX_HISTORY = 400;
const MAX_LEASE_MS = 86_400_000;

export const enforcementAction = z.enum(['Deny', 'Warn', 'Audit']);
export type EnforcementAction = z.output<typeof enforcementAction>;

export const limitWindow = z
  .string(expected(`${DURATION_FORMS}; or day, week or month`))
  .transform((given, context): number | CalendarPeriod => {
    const period = CALENDAR_PERIODS.find((name) => name === given);
    if (period !== undefined) return period;
    const windowMs = parseDurationMs(given);
    const problem = durationProblem(given, 1000, MAX_WINDOW_MS);
    const alternative = windowMs === undefined ? '; or day, week or month' : '';
    if (problem !== undefined) context.addIssue({ code: 'custom', message: problem + alternative });
    return windowMs ?? 0;
  })
  .meta({
    description: 'A duration from 1s. For FixedWindow also a calendar day, week or month. Concurrency has none.',
    pattern: `${DURATION_PATTERN.source}|^(${CALENDAR_PERIODS.join('|')})$`,
  });

export const limitFields = z.strictObject({
  name: z
    .string()
    .max(63)
    .regex(/^[a-z][a-z0-9_]*$/, 'must be lower-case letters, digits and "_", starting with a letter')
    .describe('Names the limit in headers, metrics and quota.<name>.'),
  limit: quantity('Units allowed in each window. For Concurrency, requests open at once.'),
  limitExpression: cel(
    'Over identity: the size for this caller. Null gives limit; an override comes first.',
  ).optional(),
  window: limitWindow.optional(),
  lease: duration(
    'Concurrency: a seat comes back this long after Envoy last reported on its request. Default 60s. The shipped Envoy files need at least 15s.',
    1000,
    MAX_LEASE_MS,
  ).optional(),
  algorithm: z.enum(ALL_ALGORITHMS).default('SlidingWindow').describe('How usage is counted.'),
  burst: quantity("TokenBucket: the bucket's capacity. Default: limit.", 1).optional(),
  anchor: z
    .enum(['Epoch', 'Consumer'])
    .optional()
    .describe("FixedWindow: count windows from the epoch (the default), or from the Consumer's since."),
  timeZone: text.optional().describe('For a calendar window: an IANA time zone. Default UTC.'),
  key: cel('Whose counter. Default: the identity, or the client address for anonymous.').optional(),
  when: cel('The limit applies only if this is true.').optional(),
  cost: cel("Units to charge. Default: the request's cost.").optional(),
  settle: cel('Over response and cost: the true cost, once the upstream has answered.').optional(),
  history: z
    .int(expected(`a whole number from 1 to ${MAX_HISTORY}`))
    .min(1)
    .max(MAX_HISTORY)
    .optional()
    .describe('FixedWindow: how many closed periods to keep for each caller, for reports.'),
  action: enforcementAction.default('Deny').describe('What happens to a request over the limit.'),
  onStoreFailure: z
    .enum(['Local', 'Allow', 'Deny'])
    .default('Local')
    .describe('Without the store: count in this process, allow, or answer 503.'),
});

const limit = limitFields.refine(({ window, algorithm }) => window !== undefined || algorithm === 'Concurrency', {
  path: ['window'],
  message: 'is required',
  // Zod would skip this check after a mistake in any other field, and one run should report them all.
  when: ({ value, issues }) =>
    typeof value === 'object' &&
    value !== null &&
    !Array.isArray(value) &&
    issues.every(({ path }) => path?.[0] !== 'algorithm'),
});
export type LimitSpec = z.output<typeof limit>;

export const limits = z.array(limit).max(64).default([]).describe('Limits that are charged together: all or none.');
