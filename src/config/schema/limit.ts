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
    description:
      'The limit counts over this duration, from `1s` to `1830d`. ' +
      '`FixedWindow` also takes a calendar `day`, `week` (from Monday) or `month`. ' +
      'Every algorithm needs a window, except `Concurrency`, which takes none.',
    pattern: `${DURATION_PATTERN.source}|^(${CALENDAR_PERIODS.join('|')})$`,
  });

export const limitFields = z.strictObject({
  name: z
    .string()
    .max(63)
    .regex(/^[a-z][a-z0-9_]*$/, 'must be lower-case letters, digits and "_", starting with a letter')
    .describe(
      'Headers, metrics and `quota.<name>` show this name. ' +
        'It has lower-case letters, digits and `_`, and starts with a letter.',
    ),
  limit: quantity(
    'A caller may use this many units in each window. ' +
      'For `Concurrency`, it may have this many requests open at once.',
  ),
  limitExpression: cel(
    'This CEL expression gives the size of the limit for one caller, from `identity` alone. ' +
      "If it gives null, `limit` applies. A Consumer's override comes before both.",
  ).optional(),
  window: limitWindow.optional(),
  lease: duration(
    'For `Concurrency`, a request stops counting as open this long after Envoy last reported on it. ' +
      'The shipped Envoy files need at least `15s`. The default is `60s`.',
    1000,
    MAX_LEASE_MS,
  ).optional(),
  algorithm: z.enum(ALL_ALGORITHMS).default('SlidingWindow').describe('This algorithm counts the usage.'),
  burst: quantity(
    'For `TokenBucket`, the bucket holds this many units. The default is the value of `limit`.',
    1,
  ).optional(),
  anchor: z
    .enum(['Epoch', 'Consumer'])
    .optional()
    .describe(
      "For `FixedWindow`, windows are counted from the Unix epoch, or from the `since` of the caller's " +
        'Consumer. The default is `Epoch`.',
    ),
  timeZone: text
    .optional()
    .describe('A calendar window follows this IANA time zone, such as `Europe/Paris`. The default is `UTC`.'),
  key: cel(
    'Requests share a counter if this CEL expression gives the same value for them. ' +
      "The default is the caller, or the client's address for `anonymous`.",
  ).optional(),
  when: cel('The limit applies only if this CEL expression is true. The default is `true`.').optional(),
  cost: cel(
    'This CEL expression gives the units to charge. A cost of 0 only reads the counter. ' +
      "The default is the request's cost.",
  ).optional(),
  settle: cel(
    'This CEL expression gives the true cost once the upstream has answered, and Tollgate corrects the ' +
      'charge to it. It sees only `response` and `cost`.',
  ).optional(),
  history: z
    .int(expected(`a whole number from 1 to ${MAX_HISTORY}`))
    .min(1)
    .max(MAX_HISTORY)
    .optional()
    .describe("For `FixedWindow`, Tollgate keeps each caller's usage in this many past windows, for billing."),
  action: enforcementAction
    .default('Deny')
    .describe(
      'Over the limit, `Deny` refuses the request, `Warn` allows it with a `Warning` header, and `Audit` ' +
        'allows it and logs it. Clients get no headers for an `Audit` limit.',
    ),
  onStoreFailure: z
    .enum(['Local', 'Allow', 'Deny'])
    .default('Local')
    .describe(
      'While Redis is unavailable, `Local` counts in each replica separately, `Allow` lets requests pass, and ' +
        '`Deny` answers 503.',
    ),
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

export const limits = z
  .array(limit)
  .max(64)
  .default([])
  .describe('A request is charged to all of its limits, or to none if one of them refuses it.');
