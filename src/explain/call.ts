import {
  RATE_LIMIT_CODES,
  type DescriptorStatus,
  type RateLimitAnswer,
  type RateLimitCall,
  type RateLimitResult,
} from '../admission/rate-limit/call.js';
import { descriptorDemands, type DescriptorDemands } from '../admission/rate-limit/demands.js';
import { shownNumbers, type ShownNumbers } from '../admission/rate-limit/shown.js';
import { didYouMean } from '../common/suggest.js';
import type { Entry } from '../policy/domains/descriptor-tree.js';
import type { DescriptorRule, Domain } from '../policy/domains/domain.js';
import { formatEntries, RulePaths } from '../policy/domains/rule-paths.js';
import type { Snapshot } from '../policy/snapshot.js';
import { usageOf } from '../quota/usage.js';
import { describeCounter, describeFailedLimit, describeUnanswered } from './decision.js';
import type { CounterOutcome, Explanation } from './decision.js';

/** What Envoy is told of one descriptor. The numbers are absent if no limit is shown. */
export interface StatusOutcome extends Partial<ShownNumbers> {
  readonly over: boolean;
  readonly unlimited: boolean;
}

export interface RuleMatch {
  /** The rule's place in `spec.descriptors`. */
  readonly index: number;
  readonly name?: string;
  readonly entries: string;
  readonly quotaMode: boolean;
}

export interface DescriptorOutcome {
  readonly entries: readonly Entry[];
  readonly rule?: RuleMatch;
  /** Where matching stopped, if no rule matched. */
  readonly unmatched?: string;
  /** The rule of another descriptor, which keeps this one's from applying. */
  readonly replacedBy?: RuleMatch;
  readonly overridden: boolean;
  /** The units that the descriptor gives back, if it is a refund. */
  readonly refund?: number;
  readonly counters: readonly CounterOutcome[];
  readonly status?: StatusOutcome;
}

/** The answer to a rate-limit call as plain JSON. */
export interface CallExplanation {
  readonly call: { readonly domain: string; readonly hits: number };
  /** The name of the RateLimitDomain that holds the domain. */
  readonly resource?: string;
  readonly descriptors: readonly DescriptorOutcome[];
  /** The counters of the limits that look at the whole call. */
  readonly counters: readonly CounterOutcome[];
  /** The names of such limits whose `when` is false. */
  readonly skippedLimits: readonly string[];
  readonly failedLimits: Explanation['failedLimits'];
  readonly answer: { readonly result: RateLimitResult; readonly code: string; readonly reason?: string };
  readonly notes: readonly string[];
}

export function describeStatus({ isOver, isUnlimited, shown }: DescriptorStatus): StatusOutcome {
  return { over: isOver, unlimited: isUnlimited, ...(shown && shownNumbers(shown)) };
}

function describeRule({ index, name, entries, quotaMode }: DescriptorRule): RuleMatch {
  return { index, name, entries: formatEntries(entries), quotaMode };
}

function whereMatchingStops(entries: readonly Entry[], paths: RulePaths): string {
  if (entries.length === 0) return 'the descriptor has no entries';
  const reached = paths.follow(entries);
  const next = entries[reached.length];
  if (next === undefined) return `every rule that starts with [${formatEntries(reached)}] has more entries`;
  if (reached.length === 0) return `no rule starts with ${formatEntries([next])}`;
  return `no rule goes on from [${formatEntries(reached)}] with ${formatEntries([next])}`;
}

function replacerOf({ rule, demands }: DescriptorDemands, all: readonly DescriptorDemands[]): RuleMatch | undefined {
  const name = rule?.name;
  if (name === undefined || demands.length > 0) return undefined;
  const replacer = all.find((other) => other.rule?.replaces.includes(name))?.rule;
  return replacer && describeRule(replacer);
}

function describeDescriptors(
  call: RateLimitCall,
  { usages, statuses }: RateLimitAnswer,
  domain: Domain,
  { resources }: Snapshot,
): DescriptorOutcome[] {
  const paths = new RulePaths(resources.RateLimitDomain.get(domain.resourceName)?.spec?.descriptors ?? []);
  // Only the counters' identities are used, and those do not depend on the time.
  return descriptorDemands(domain, call, 0).map((asked, i, all) => {
    const { entries, override, isRefund, hits = call.hits } = asked.descriptor;
    const [rule, status] = [domain.rules.find(entries), statuses[i]];
    return {
      entries,
      rule: rule && describeRule(rule),
      unmatched: rule ? undefined : whereMatchingStops(entries, paths),
      replacedBy: replacerOf(asked, all),
      overridden: override !== undefined,
      refund: isRefund ? hits : undefined,
      counters: asked.demands.flatMap((demand) => {
        const usage = usageOf(demand, usages);
        // The limit of an override has no window of its own.
        const limit = { ...demand.limit, window: override?.windowMs ?? demand.limit.window };
        return usage ? describeCounter({ ...usage, limit }, demand.sizedBy) : [];
      }),
      status: status && describeStatus(status),
    };
  });
}

/** Says how each descriptor of a call was matched and counted. */
export function describeCall(call: RateLimitCall, answer: RateLimitAnswer, snapshot: Snapshot): CallExplanation {
  const { domain, result, statuses, usages, failedLimits, unanswered } = answer;
  const wasAsked = statuses.length > 0 || unanswered.length > 0 || result === 'policy_error';
  const asked = new Set([...usages, ...failedLimits, ...unanswered].map(({ limit }) => limit));
  const skipped = statuses.length > 0 ? domain?.callLimits.filter((limit) => !asked.has(limit)) : undefined;
  const reason =
    result === 'unknown_domain'
      ? `no RateLimitDomain has this domain${didYouMean(call.domain, [...snapshot.domains.keys()])}`
      : answer.reason;
  return {
    call: { domain: call.domain, hits: call.hits },
    resource: domain?.resourceName,
    descriptors: domain && wasAsked ? describeDescriptors(call, answer, domain, snapshot) : [],
    counters: usages.filter(({ limit }) => domain?.callLimits.includes(limit)).map((usage) => describeCounter(usage)),
    skippedLimits: skipped?.map(({ name }) => name) ?? [],
    failedLimits: failedLimits.map(describeFailedLimit),
    answer: { result, code: RATE_LIMIT_CODES[result], reason },
    notes: unanswered.map(describeUnanswered),
  };
}
