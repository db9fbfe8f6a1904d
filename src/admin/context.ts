import type { FastifyBaseLogger, FastifyInstance, FastifyRequest, RawServerDefault } from 'fastify';
import type { RawReplyDefaultExpression, RawRequestDefaultExpression } from 'fastify';
import type { ZodTypeProvider } from 'fastify-type-provider-zod';
import * as z from 'zod';
import type { Chain } from '../admission/chain.js';
import { consumerId } from '../config/schema/consumer.js';
import { expected } from '../config/schema/fields.js';
import { ConsumerRegistry } from '../registry/consumer-registry.js';
import { PROBLEM_TYPE, problemSchema } from './problem.js';

export type AdminApp = FastifyInstance<
  RawServerDefault,
  RawRequestDefaultExpression,
  RawReplyDefaultExpression,
  FastifyBaseLogger,
  ZodTypeProvider
>;

/** What the routes share. */
export class AdminContext {
  constructor(readonly chain: () => Chain) {}

  registry(): ConsumerRegistry {
    const { snapshot, replica } = this.chain();
    return new ConsumerRegistry(snapshot, replica);
  }

  /** Writes an audit line. Callers list the fields one by one, so that no secret is logged by accident. */
  audit(request: FastifyRequest, action: string, fields: Record<string, unknown>): void {
    this.chain().replica.log.info({ action, ...fields, client: request.ip }, 'admin audit');
  }
}

/**
 * Types a body as the schema's input. A handler gets the body as it was sent, because the registry parses it with the
 * same schema.
 */
export function asSent<S extends z.ZodType>(schema: S): z.ZodType<z.input<S>> {
  return schema as z.ZodType as z.ZodType<z.input<S>>;
}

export const problems = {
  default: { description: 'Why it failed.', content: { [PROBLEM_TYPE]: { schema: problemSchema } } },
};

export const noContent = { 204: z.undefined().describe('Done.'), ...problems };

export const consumerParams = z.object({ id: consumerId.describe("The consumer's id, percent-encoded.") });

export const cursor = z.string().min(1).max(2048).optional().describe('The nextCursor of the previous page.');
export const nextCursor = z.string().optional().describe('Absent on the last page.');

export const pageQuery = z.strictObject({
  cursor,
  limit: z.coerce
    .number(expected('a whole number'))
    .int()
    .min(1)
    .max(1000)
    .default(100)
    .describe('The most items on a page, up to 1,000.'),
});
