import { z } from 'zod';
import { formatDuration } from '../../common/duration.js';
import { invalidField } from '../../registry/refusal.js';
import { isoTime } from '../../registry/view.js';
import { readUsage, resetUsage } from '../../registry/usage.js';
import type { Usage } from '../../quota/usage.js';
import { consumerParams as params, noContent, problems, type AdminApp, type AdminContext } from '../context.js';

const PATH = '/v1/consumers/:id/usage';
/** Reset times are capped, because a large debt in a slow bucket can clear later than a date can express. */
const LAST_DATE_MS = Date.UTC(9999, 11, 31);

const limitName = z.object({ owner: z.string().describe('plan/<name> or policy/<name>.'), name: z.string() });

const limitUsage = limitName.extend({
  algorithm: z.string(),
  action: z.string(),
  window: z.string().describe('A duration, or day, week or month.'),
  limit: z.number().describe('For a bucket, its burst.'),
  used: z.number(),
  remaining: z.number(),
  resetAt: z.string(),
  resetSeconds: z.number(),
});
export type LimitUsage = z.output<typeof limitUsage>;

const usageReport = z.object({
  consumer: z.string(),
  plan: z.string().optional().describe('The plan in force now.'),
  limits: z.array(limitUsage),
  unread: z.array(limitName).describe("The limits whose key is not the consumer's alone."),
});
export type UsageReport = z.output<typeof usageReport>;

const SCHEMAS = {
  read: {
    operationId: 'getUsage',
    summary: "Read a consumer's counters, spending nothing",
    params,
    response: { 200: usageReport, ...problems },
  },
  reset: {
    operationId: 'resetUsage',
    summary: "Reset a consumer's counters",
    params,
    querystring: z.strictObject({ limit: z.string().optional().describe('Only the limits with this name.') }),
    response: noContent,
  },
};

function describeUsage({ limit, counter, used, remaining, resetAtMs, nowMs }: Usage): LimitUsage {
  const { owner, name, algorithm, action, window } = limit;
  return {
    owner,
    name,
    algorithm,
    action,
    window: typeof window === 'number' ? formatDuration(window) : window,
    limit: counter.capacity,
    used,
    remaining,
    resetAt: isoTime(Math.min(Math.max(nowMs, resetAtMs), LAST_DATE_MS)),
    resetSeconds: Math.max(0, Math.ceil((resetAtMs - nowMs) / 1000)),
  };
}

export function usageRoutes(app: AdminApp, context: AdminContext): void {
  app.get(PATH, { schema: SCHEMAS.read }, async (request) => {
    const { snapshot, replica } = context.chain();
    const consumer = await context.registry().resolve(request.params.id);
    const { plans, usages, unread } = await readUsage(consumer, snapshot, replica.store.counters, replica.clock());
    return { consumer: consumer.id, plan: plans[0]?.name, limits: usages.map(describeUsage), unread: [...unread] };
  });

  app.delete(PATH, { schema: SCHEMAS.reset }, async (request, reply) => {
    const { snapshot, replica } = context.chain();
    const { limit } = request.query;
    const consumer = await context.registry().resolve(request.params.id);
    const count = await resetUsage(consumer, snapshot, replica.store.counters, replica.clock(), limit);
    if (count === 0 && limit !== undefined) throw invalidField(['limit'], 'no limit of this name counts by consumer');
    context.audit(request, 'usage.reset', { consumer: consumer.id, limit });
    return reply.code(204).send();
  });
}
