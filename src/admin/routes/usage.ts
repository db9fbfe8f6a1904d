import * as z from 'zod';
import { formatDuration } from '../../common/duration.js';
import type { Consumer } from '../../consumers/consumer.js';
import { invalidField, Refusal } from '../../registry/refusal.js';
import { isoTime } from '../../registry/view.js';
import { readUsage, resetUsage } from '../../registry/usage.js';
import type { Usage } from '../../quota/usage.js';
import { consumerParams as params, noContent, problems, type AdminApp, type AdminContext } from '../context.js';
import { meteredNames } from '../report/metered-limits.js';
import { reportRow } from '../report/row.js';
import { periodName, reportsOf } from './report.js';

const PATH = '/v1/consumers/:id/usage';
/** Reset times are capped, because a large debt in a slow bucket can clear later than a date can express. */
const LAST_DATE_MS = Date.UTC(9999, 11, 31);

const limitName = z.object({ owner: z.string().describe('plan/<name> or policy/<name>.'), name: z.string() });

const limitUsage = limitName.extend({
  algorithm: z.string(),
  action: z.string(),
  window: z.string().describe('A duration, or day, week or month. For Concurrency, the lease.'),
  limit: z.number().describe('The size in force. For a bucket, its burst.'),
  sizeVaries: z.literal(true).optional().describe("A request's credential, such as a claim, can give another size."),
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

const consumerBill = z.object({
  consumer: z.string(),
  period: periodName,
  rows: z.array(reportRow).describe('One for each limit with history that the consumer used in the period.'),
});
export type ConsumerBill = z.output<typeof consumerBill>;

const SCHEMAS = {
  read: {
    operationId: 'getUsage',
    summary: "Read a consumer's counters or its bill, without spending quota",
    params,
    querystring: z.strictObject({
      period: periodName.optional().describe('Give the bill of this period. The current one comes with the counters.'),
    }),
    response: { 200: z.union([usageReport.extend(consumerBill.shape), usageReport, consumerBill]), ...problems },
  },
  reset: {
    operationId: 'resetUsage',
    summary: "Reset a consumer's counters",
    params,
    querystring: z.strictObject({ limit: z.string().optional().describe('Reset only the limits with this name.') }),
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

async function countersOf(consumer: Consumer, context: AdminContext): Promise<UsageReport> {
  const { snapshot, replica } = context.chain();
  const { plans, usages, unread, varying } = await readUsage(
    consumer,
    snapshot,
    replica.store.counters,
    replica.clock(),
  );
  const limits = usages.map((usage) => ({
    ...describeUsage(usage),
    sizeVaries: varying.includes(usage.limit) || undefined,
  }));
  return { consumer: consumer.id, plan: plans[0]?.name, limits, unread: [...unread] };
}

async function billOf(id: string, period: ConsumerBill['period'], context: AdminContext): Promise<ConsumerBill> {
  if (period === 'previous' && meteredNames(context.chain().snapshot).length === 0)
    throw invalidField(['period'], 'no limit keeps a history, so past periods are not known');
  const bill = { consumer: id, period, rows: await reportsOf(context).ofConsumer(id, period) };
  const consumer = await context
    .registry()
    .resolve(id)
    .catch((error: unknown) => {
      // A bill outlives its consumer.
      if (error instanceof Refusal && error.code === 'not_found' && bill.rows.length > 0) return undefined;
      throw error;
    });
  return consumer && period === 'current' ? { ...(await countersOf(consumer, context)), ...bill } : bill;
}

export function usageRoutes(app: AdminApp, context: AdminContext): void {
  app.get(PATH, { schema: SCHEMAS.read }, async ({ params: { id }, query: { period } }) => {
    if (period !== undefined) return billOf(id, period, context);
    return countersOf(await context.registry().resolve(id), context);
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
