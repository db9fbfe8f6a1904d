import * as z from 'zod';
import { duration, expected, MAX_WINDOW_MS, quantity, text } from './fields.js';

const MAX_UINT32 = 2 ** 32 - 1;

/** Envoy sends these numbers in 32 bits. */
function uint32(description: string, min: number): z.ZodNumber {
  const form = `a whole number from ${min} to ${MAX_UINT32}, without separators or quotes`;
  return z.int(expected(form)).min(min).max(MAX_UINT32).describe(description);
}

const entry = z.strictObject({
  key: text.describe('The entry has this key. Quote a key that looks like a number.'),
  value: z
    .string(expected('text; quote a value that looks like a number or a boolean'))
    .describe('The entry has this value. Quote a value that looks like a number.'),
});

const descriptor = z.strictObject({
  entries: z.array(entry).describe('The descriptor has these entries, in this order.'),
  hits: quantity(
    "This is the descriptor's own `hits_addend`, which replaces the cost of the call. " +
      'It is counted even past the limit.',
  ).optional(),
  refund: z.boolean().default(false).describe("If true, the hits are given back, as with Envoy's `is_negative_hits`."),
  override: z
    .strictObject({
      limit: uint32('The override allows this many units in each window.', 0),
      window: duration("The override's window is this long, in whole seconds.", 1000, MAX_WINDOW_MS),
    })
    .refine(({ window }) => window % 1000 === 0, { path: ['window'], message: 'must be whole seconds' })
    .optional()
    .describe('Envoy sends this limit, which replaces those of the rule.'),
});

/** A call of Envoy's rate-limit filter as a user describes it, in a step of a Test or to `explain` and `check`. */
export const sampleCall = z
  .strictObject({
    domain: text.describe("The call is for this domain of Envoy's rate-limit filter."),
    hits: uint32('The call costs this many units.', 1).default(1),
    descriptors: z.array(descriptor).describe('The call has these descriptors, in this order.'),
  })
  .describe("The step makes this call, as Envoy's rate-limit filter would.");
export type SampleCall = z.output<typeof sampleCall>;
