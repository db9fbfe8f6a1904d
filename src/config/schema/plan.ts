import * as z from 'zod';
import { duration, reference } from './fields.js';
import { limits } from './limit.js';

export const planSpec = z
  .strictObject({
    expires: z
      .strictObject({
        after: duration("How long the plan lasts, from the Consumer's planSince.", 1000),
        then: reference('Plan', 'The Plan that follows.'),
      })
      .optional()
      .describe('Move Consumers to another plan after a time.'),
    limits,
  })
  .describe('Limits that apply to every request of an identity on this plan.');
export type PlanSpec = z.output<typeof planSpec>;
