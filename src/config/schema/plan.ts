import * as z from 'zod';
import { duration, reference } from './fields.js';
import { limits } from './limit.js';

export const planSpec = z
  .strictObject({
    expires: z
      .strictObject({
        after: duration("The plan lasts this long, counted from the Consumer's `planSince`.", 1000),
        then: reference('Plan', 'The Consumer then moves to the Plan of this name.'),
      })
      .optional()
      .describe('Consumers move to another plan after a time. Each of them needs a `since` or a `planSince`.'),
    limits,
  })
  .describe('A Plan holds the limits that apply to every request of the callers on that plan.');
export type PlanSpec = z.output<typeof planSpec>;
