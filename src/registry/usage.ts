import { kindOf } from '../authn/kinds.js';
import { groupBy } from '../common/collections.js';
import { Denial } from '../common/denial.js';
import type { Consumer } from '../consumers/consumer.js';
import { consumerDemand, sizeVaries } from '../policy/consumer-demand.js';
import type { Snapshot } from '../policy/snapshot.js';
import type { CounterStore } from '../store/counters.js';
import type { Demand } from '../quota/demand.js';
import type { Limit } from '../quota/limit.js';
import { planOf, type Plan } from '../quota/plans.js';
import { usagesOf, type Usage } from '../quota/usage.js';

export interface ConsumerUsage {
  /**
   * The plans in force now. There are several only if the consumer names none and its authenticators' defaults differ.
   */
  readonly plans: readonly Plan[];
  readonly usages: readonly Usage[];
  /** These limits were not read, because their counter depends on the request or is shared with other callers. */
  readonly unread: readonly Limit[];
  /** The size of these limits depends on the request's credential. */
  readonly varying: readonly Limit[];
}

/** Maps the name of each authenticator that can identify a consumer to its default plan. */
function consumerAuthenticators({ resources }: Snapshot): Map<string, string | undefined> {
  const authenticators = [...resources.Authenticator.values()].filter(
    ({ spec }) => spec && kindOf(spec).traits().findsConsumerBy !== undefined,
  );
  return new Map(authenticators.map(({ name, spec }) => [name, spec?.defaultPlan]));
}

function findsConsumerByClaim({ resources }: Snapshot, authenticator: string): boolean {
  const spec = resources.Authenticator.get(authenticator)?.spec;
  return spec !== undefined && kindOf(spec).traits().findsConsumerBy === 'claim';
}

function plansOf(consumer: Consumer, snapshot: Snapshot, nowMs: number): Plan[] {
  const all = [...consumerAuthenticators(snapshot)];
  const used = new Set([...consumer.apiKeys, ...consumer.signingSecrets].map(({ authenticator }) => authenticator));
  const own = all.filter(([name]) => used.has(name) || findsConsumerByClaim(snapshot, name));
  const defaults = (own.length > 0 ? own : all).map(([, defaultPlan]) => defaultPlan);
  const plans = [undefined, ...defaults].map((defaultPlan) =>
    planOf({ namedPlan: consumer.plan, defaultPlan, needsPlan: false, consumer }, snapshot.plans, nowMs),
  );
  return [...new Set(plans)].flatMap((plan) => (plan === undefined || plan instanceof Denial ? [] : [plan]));
}

function limitsOf(plans: Iterable<Plan>, snapshot: Snapshot): Limit[] {
  const authenticators = consumerAuthenticators(snapshot);
  const policies = snapshot.policies.filter(
    (policy) => policy.authenticators?.some((name) => authenticators.has(name)) ?? true,
  );
  return [...plans, ...policies].flatMap(({ limits }) => limits);
}

/** Returns a demand of cost 0, which only reads, for each counter that belongs to this consumer alone. */
function demandsOf(limits: readonly Limit[], consumer: Consumer, nowMs: number, plan?: Plan): Demand[] {
  return limits.flatMap((limit) => consumerDemand(limit, consumer, plan?.name, nowMs) ?? []);
}

/**
 * Reads from the store only, and rejects if it is down, because a local estimate would be mistaken for the true usage.
 */
export async function readUsage(
  consumer: Consumer,
  snapshot: Snapshot,
  counters: CounterStore,
  nowMs: number,
): Promise<ConsumerUsage> {
  const plans = plansOf(consumer, snapshot, nowMs);
  const limits = limitsOf(plans, snapshot);
  const demands = demandsOf(limits, consumer, nowMs, plans[0]);
  const partitions = groupBy(demands, ({ counter }) => counters.partitionOf(counter.callerHash));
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
    varying: demands.filter(sizeVaries).map(({ limit }) => limit),
  };
}

/**
 * Resets the consumer's counters under every plan, so that a change of plan brings no usage back. Returns the number of
 * limits that were reset.
 */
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
