import * as z from 'zod';
import { duration, expected, MAX_WINDOW_MS, quantity, text } from './fields.js';

const MAX_UINT32 = 2 ** 32 - 1;

/** Envoy sends these numbers in 32 bits. */
function uint32(description: string, min: number): z.ZodNumber {
  const form = `a whole number from ${min} to ${MAX_UINT32}, without separators or quotes`;
  return z.int(expected(form)).min(min).max(MAX_UINT32).describe(description);
}

const entry = z.strictObject({
  key: text.describe("The entry's key."),
  value: z.string(expected('text; quote a value that looks like a number or a boolean')).describe("The entry's value."),
});

const descriptor = z.strictObject({
  entries: z.array(entry).describe('Its entries, in order.'),
  hits: quantity("Its own hits_addend, in place of the call's. It is counted even past the limit.").optional(),
  refund: z.boolean().default(false).describe('Give the hits back, as is_negative_hits does.'),
  override: z
    .strictObject({
      limit: uint32('Units allowed in each window.', 0),
      window: duration('The length of the window.', 1000, MAX_WINDOW_MS),
    })
    .refine(({ window }) => window % 1000 === 0, { path: ['window'], message: 'must be whole seconds' })
    .optional()
    .describe("The limit that Envoy sends in place of the rule's."),
});

/** A call of Envoy's rate-limit filter as a user describes it, in a step of a Test or to `explain` and `check`. */
export const sampleCall = z
  .strictObject({
    domain: text.describe("The domain of Envoy's rate-limit filter."),
    hits: uint32('What the call costs.', 1).default(1),
    descriptors: z.array(descriptor).describe('Its descriptors, in order.'),
  })
  .describe("A call of Envoy's rate-limit filter.");
export type SampleCall = z.output<typeof sampleCall>;
