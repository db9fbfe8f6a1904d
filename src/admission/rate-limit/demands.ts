import { Denial } from '../../common/denial.js';
import { digestOf } from '../../common/digest.js';
import type { DescriptorRule, Domain } from '../../policy/domains/domain.js';
import { counterOf, demandOf, type Demand, type LimitScope } from '../../quota/demand.js';
import { isAdvisory, type Limit } from '../../quota/limit.js';
import { resized } from '../../quota/size.js';
import type { LimitFailure } from '../decision.js';
import type { Descriptor, RateLimitCall } from './call.js';

/** What one descriptor asks of its limits. */
export interface DescriptorDemands {
  readonly descriptor: Descriptor;
  readonly rule: DescriptorRule | undefined;
  readonly demands: readonly Demand[];
}

export interface CallDemands {
  /** A denial stands here if an enforced limit could not be evaluated. */
  readonly demands: readonly Demand[] | Denial;
  readonly failedLimits: readonly LimitFailure[];
}

function callerHashOf({ entries }: Descriptor, rule: DescriptorRule | undefined): string {
  return digestOf(entries.map(({ key, value }, i) => (rule?.entries[i]?.shared ? [key] : [key, value])));
}

function demandFor(limit: Limit, counter: Demand['counter'], descriptor: Descriptor, callHits: number): Demand {
  const { hits } = descriptor;
  return { limit, counter, cost: hits ?? callHits, enforced: limit.action === 'Deny', overdraws: hits !== undefined };
}

/**
 * Gives the limit whose counter takes an overridden descriptor. `twin` is the rule's limit with the same window, so
 * that calls with and without an override are counted together. A bucket stores its rate, so there an override would
 * set the refill of all other calls. It gets a bucket of its own, which no burst of the rule makes larger.
 */
function limitToResize(overrideLimit: Limit, twin: Limit | undefined, windowMs: number): Limit {
  if (twin === undefined)
    return { ...overrideLimit, window: windowMs, counterId: `${overrideLimit.counterId}.${windowMs}` };
  if (twin.algorithm !== 'TokenBucket') return twin;
  return { ...twin, burst: undefined, counterId: `${twin.counterId}.override` };
}

/** An override is enforced whatever the rule says. */
function overriddenDemand(
  { overrideLimit }: Domain,
  rule: DescriptorRule | undefined,
  descriptor: Descriptor,
  { limit: size, windowMs }: NonNullable<Descriptor['override']>,
  callHits: number,
  nowMs: number,
): Demand {
  const twin = rule?.limits.find(({ window }) => window === windowMs);
  const counted = limitToResize(overrideLimit, twin, windowMs);
  const counter = counterOf(counted, resized(counted, 'override', size), callerHashOf(descriptor, undefined), nowMs);
  const limit = twin?.action === overrideLimit.action ? twin : overrideLimit;
  return { ...demandFor(limit, counter, descriptor, callHits), sizedBy: 'override' };
}

/** Matches each descriptor to its rule, and works out what it asks of that rule's limits. Nothing is spent yet. */
export function descriptorDemands(domain: Domain, call: RateLimitCall, nowMs: number): DescriptorDemands[] {
  const rules = call.descriptors.map(({ entries }) => domain.rules.find(entries));
  const replaced = new Set(rules.flatMap((rule, i) => (rule && !call.descriptors[i]?.override ? rule.replaces : [])));
  return call.descriptors.map((descriptor, i) => {
    const rule = rules[i];
    if (descriptor.override) {
      const demand = overriddenDemand(domain, rule, descriptor, descriptor.override, call.hits, nowMs);
      return { descriptor, rule: undefined, demands: [demand] };
    }
    if (!rule?.limits.length || (rule.name !== undefined && replaced.has(rule.name)))
      return { descriptor, rule, demands: [] };
    const callerHash = callerHashOf(descriptor, rule);
    const demands = rule.limits.map((limit) =>
      demandFor(limit, counterOf(limit, limit, callerHash, nowMs), descriptor, call.hits),
    );
    return { descriptor, rule, demands };
  });
}

function scopeOf({ descriptors }: RateLimitCall): LimitScope {
  const maps = descriptors.map(({ entries }) => new Map(entries.map(({ key, value }) => [key, value])));
  const scope: LimitScope = { resolve: () => maps, forKeys: () => scope };
  return scope;
}

/** Works out what a call asks of the limits that look at all its descriptors. */
export function callDemands({ name, callLimits }: Domain, call: RateLimitCall, nowMs: number): CallDemands {
  const demands: Demand[] = [];
  const failedLimits: LimitFailure[] = [];
  if (callLimits.length === 0) return { demands, failedLimits };
  const scope = scopeOf(call);
  const wholeDomain = { callerHash: digestOf(['domain', name]), consumer: undefined };
  for (const limit of callLimits) {
    const demand = demandOf(limit, wholeDomain, scope, call.hits, nowMs);
    if (demand === undefined) continue;
    if (!(demand instanceof Denial)) demands.push(demand);
    else if (!isAdvisory(limit)) return { demands: demand, failedLimits };
    else failedLimits.push({ limit, capacity: limit.capacity, reason: demand.reason ?? demand.detail });
  }
  return { demands, failedLimits };
}
