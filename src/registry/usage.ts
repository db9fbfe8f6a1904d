import { groupBy } from '../common/collections.js';
import { Denial } from '../common/denial.js';
import type { Consumer } from '../consumers/consumer.js';
import type { Snapshot } from '../policy/snapshot.js';
import type { CounterStore } from '../store/counters.js';
import { demandOf, type Demand, type LimitScope } from '../quota/demand.js';
import type { Limit } from '../quota/limit.js';
import { planOf, type Plan } from '../quota/plans.js';
import { usagesOf, type Usage } from '../quota/usage.js';

export interface ConsumerUsage {
  /** In force now. There are several only where it names none, and its authenticators' default plans differ. */
  readonly plans: readonly Plan[];
  readonly usages: readonly Usage[];
  /** The limits whose counters a request chooses, or that others share. */
  readonly unread: readonly Limit[];
}

/** The authenticators through which any consumer can come, each with its default plan. */
function entrances({ resources }: Snapshot): Map<string, string | undefined> {
  const open = [...resources.Authenticator.values()].filter(
    ({ spec }) => spec?.apiKey ?? spec?.jwt?.keys.consumerClaim ?? spec?.jwt?.consumer,
  );
  return new Map(open.map(({ name, spec }) => [name, spec?.defaultPlan]));
}

function plansOf(consumer: Consumer, snapshot: Snapshot, nowMs: number): Plan[] {
  const all = [...entrances(snapshot)];
  const used = new Set([...consumer.apiKeys, ...consumer.signingSecrets].map(({ authenticator }) => authenticator));
  const own = all.filter(([name]) => used.has(name) || snapshot.resources.Authenticator.get(name)?.spec?.jwt?.consumer);
  const defaults = (own.length > 0 ? own : all).map(([, defaultPlan]) => defaultPlan);
  const plans = [undefined, ...defaults].map((defaultPlan) =>
    planOf({ namedPlan: consumer.plan, defaultPlan, needsPlan: false, consumer }, snapshot.plans, nowMs),
  );
  return [...new Set(plans)].flatMap((plan) => (plan === undefined || plan instanceof Denial ? [] : [plan]));
}

function limitsOf(plans: Iterable<Plan>, snapshot: Snapshot): Limit[] {
  const open = entrances(snapshot);
  const policies = snapshot.policies.filter(
    ({ authenticators }) => authenticators?.some((name) => open.has(name)) ?? true,
  );
  return [...plans, ...policies].flatMap(({ limits }) => limits);
}

/** A read of each counter that is the consumer's alone. */
function demandsOf(limits: readonly Limit[], consumer: Consumer, nowMs: number): Demand[] {
  const scope: LimitScope = { resolve: () => consumer.id, forKeys: () => scope };
  return limits.flatMap((limit) => {
    if (limit.key !== undefined && limit.key.source.trim() !== 'identity.id') return [];
    const always = { ...limit, when: undefined, cost: undefined };
    const demand = demandOf(always, { callerHash: consumer.callerHash, consumer }, scope, 0, nowMs);
    return demand === undefined || demand instanceof Denial ? [] : [{ ...demand, limit }];
  });
}

/** Asks the store alone, and rejects if it is down: a local guess would pass for the truth. */
export async function readUsage(
  consumer: Consumer,
  snapshot: Snapshot,
  counters: CounterStore,
  nowMs: number,
): Promise<ConsumerUsage> {
  const plans = plansOf(consumer, snapshot, nowMs);
  const limits = limitsOf(plans, snapshot);
  const partitions = groupBy(demandsOf(limits, consumer, nowMs), ({ counter }) =>
    counters.partitionOf(counter.callerHash),
  );
  const parts = await Promise.all(
    Array.from(partitions.values(), async (debits) =>
      usagesOf(debits, await counters.charge({ debits, nonce: undefined, dryRun: true }), false),
    ),
  );
  const read = new Map(parts.flat().map((usage) => [usage.limit, usage]));
  return {
    plans,
    usages: limits.flatMap((limit) => read.get(limit) ?? []),
    unread: limits.filter((limit) => !read.has(limit)),
  };
}

/** Under every plan, so that a change of plan brings no usage back. Gives the number of limits that it reset. */
export async function resetUsage(
  consumer: Consumer,
  snapshot: Snapshot,
  counters: CounterStore,
  nowMs: number,
  onlyName?: string,
): Promise<number> {
  const limits = limitsOf(snapshot.plans.values(), snapshot).filter(({ name }) => name === (onlyName ?? name));
  const demands = demandsOf(limits, consumer, nowMs);
  await counters.reset(demands.map(({ counter }) => counter));
  return demands.length;
}
