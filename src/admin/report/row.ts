import * as z from 'zod';

export const reportRow = z.object({
  caller: z.string().describe("The Consumer, the subject, or the value of the limit's key."),
  plan: z.string().nullable().describe("The caller's latest plan in this time, if it had one."),
  limit: z.string().describe("The limit's name."),
  from: z.string().describe("The start of the period or day, in the limit's time zone."),
  to: z.string().describe('Its end, which is the start of the next.'),
  used: z.number().describe('The units admitted, after settlement.'),
  unsettled: z.number().describe('Reserved units that were never settled. They are not in used.'),
  included: z.number().describe("The limit's size in force."),
  over: z.number().describe('The units admitted beyond that size.'),
  refused: z.number().describe("The caller's requests under this limit that any limit refused."),
});
export type ReportRow = z.output<typeof reportRow>;
