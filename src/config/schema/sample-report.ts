import * as z from 'zod';
import { expected, headerName } from './fields.js';

const tokens = z.int(expected('a whole number of tokens')).min(0).default(0);

const usage = z
  .strictObject({
    input: tokens.describe('The prompt had this many tokens, including those in `cachedInput`.'),
    cachedInput: tokens.describe("This many of the prompt's tokens were cached."),
    output: tokens.describe('The model generated this many tokens, including those for reasoning.'),
    model: z.string().optional().describe('The response names this model.'),
  })
  .refine(({ input, cachedInput }) => cachedInput <= input, {
    path: ['cachedInput'],
    message: 'cannot be more than input, which includes it',
  });

/** The fields of a Test's `response` that stand for what Envoy reports once an answer has ended. */
export const reportFields = {
  usage: usage
    .optional()
    .describe('A language model reported this final token usage. Its `total` is `input` plus `output`.'),
  trailers: z
    .record(headerName, z.union([z.string(), z.number(), z.boolean()], expected('text')))
    .optional()
    .describe('The response has these trailers.'),
  grpcStatus: z
    .int(expected('a gRPC status, as a number'))
    .min(0)
    .max(16)
    .optional()
    .describe('The response has this gRPC status.'),
  metadata: z
    .record(z.string(), z.record(z.string(), z.unknown()))
    .optional()
    .describe("Envoy's other filters recorded this metadata, by namespace."),
};
