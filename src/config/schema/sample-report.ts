import * as z from 'zod';
import { expected, headerName } from './fields.js';

const tokens = z.int(expected('a whole number of tokens')).min(0).default(0);

const usage = z
  .strictObject({
    input: tokens.describe("The prompt's tokens, with those that were cached."),
    cachedInput: tokens.describe('The part of input that was cached.'),
    output: tokens.describe('The generated tokens, with reasoning.'),
    model: z.string().optional().describe('The model that the answer names.'),
  })
  .refine(({ input, cachedInput }) => cachedInput <= input, {
    path: ['cachedInput'],
    message: 'cannot be more than input, which includes it',
  });

/** The fields of a Test's `response` that stand for what Envoy reports once an answer has ended. */
export const reportFields = {
  usage: usage.optional().describe("A model's final usage. Its total is input plus output."),
  trailers: z
    .record(headerName, z.union([z.string(), z.number(), z.boolean()], expected('text')))
    .optional()
    .describe('Its trailers.'),
  grpcStatus: z.int(expected('a gRPC status, as a number')).min(0).max(16).optional().describe('Its gRPC status.'),
  metadata: z
    .record(z.string(), z.record(z.string(), z.unknown()))
    .optional()
    .describe("What Envoy's other filters recorded, by namespace."),
};
