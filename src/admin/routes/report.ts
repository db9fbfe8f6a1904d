import * as z from 'zod';
import { expected, timestamp } from '../../config/schema/fields.js';
import { nextCursor, pageQuery, problems, type AdminApp, type AdminContext } from '../context.js';
import { Reports } from '../report/pages.js';
import { reportRow } from '../report/row.js';

export const periodName = z.enum(['current', 'previous']);

function dateOrTime(description: string): z.ZodType<string, string> {
  const form = 'a date such as 2026-01-15, or a time with a zone such as 2026-01-15T09:30:00Z';
  const time = timestamp(description);
  return z
    .string(expected(form))
    .overwrite((text) => time.safeParse(text).data ?? text)
    .refine((text) => z.iso.date().safeParse(text).success || time.safeParse(text).success, `must be ${form}`)
    .describe(`${description} A date means its midnight in the limit's time zone.`);
}

const SCHEMA = {
  operationId: 'getReport',
  summary: 'List what each caller used of a limit that keeps a history',
  querystring: pageQuery.extend({
    name: z.string().min(1).max(63).describe("The limit's name."),
    period: periodName
      .optional()
      .describe('The period to report. Without it: the current one, or all that are kept if a range is given.'),
    from: dateOrTime('Only the rows that start at this time or later.').optional(),
    to: dateOrTime('Only the rows that start before this time.').optional(),
    by: z.enum(['period', 'day']).default('period').describe('Give a row for each period, or for each day.'),
    caller: z.string().min(1).optional().describe('Only the rows of this caller.'),
  }),
  response: { 200: z.object({ rows: z.array(reportRow), nextCursor }), ...problems },
};

export function reportsOf(context: AdminContext): Reports {
  const { snapshot, replica } = context.chain();
  return new Reports(snapshot, replica.store.counters, replica.clock());
}

export function reportRoute(app: AdminApp, context: AdminContext): void {
  app.get('/v1/usage', { schema: SCHEMA }, (request) => reportsOf(context).page(request.query));
}
