import type { Decision } from '../admission/decision.js';
import { matchRule, type Target } from '../policy/match-rule.js';
import { matchPolicy } from '../policy/policy-index.js';
import type { Policy } from '../policy/policy.js';

export interface PolicyOutcome {
  readonly name: string;
  readonly matched: boolean;
  /** Why it did not match. */
  readonly reason?: string;
  readonly params?: Record<string, string>;
  /** Present if the path has a `%2F`, and the entry that matched takes it as data. */
  readonly encodedSlashes?: 'Data';
  readonly authenticators?: readonly string[];
  /** It is absent if the policy requires none. */
  readonly requiredScopes?: readonly string[];
}

function whyNot(policy: Policy, target: Target, { rules = [], denial }: Decision): string {
  const results = policy.match?.map((rule) => matchRule(rule, target));
  if (results?.every((result) => typeof result === 'string')) {
    // The reason comes from the `match` entry that came nearest to matching.
    const part = (['method', 'path', 'host'] as const).find((name) => results.includes(name));
    return `the ${part} does not match`;
  }
  const excluded = policy.exclude.findIndex((rule) => typeof matchRule(rule, target) !== 'string');
  if (excluded >= 0) return `exclude[${excluded}] matches`;
  const own = rules.filter((rule) => rule.policy === policy.name && rule.kind === 'condition');
  const unmet = policy.conditions[own.findIndex(({ result }) => result === false)];
  if (unmet) return `the condition ${unmet.name} is false`;
  return denial?.code === 'ambiguous_path' ? 'the path is ambiguous' : 'the request was refused before its turn';
}

/** Says of each policy, in order of name, whether it matched. The list is empty if the request could not be read. */
export function describePolicies(decision: Decision, policies: readonly Policy[]): PolicyOutcome[] {
  if (decision.request === undefined) return [];
  const { method, host, path } = decision.request;
  const target: Target = { method, host, segments: path.interpretations[0]?.segments ?? [], folded: undefined };
  const hasEncodedSlash = path.interpretations.some(({ slashAsData }) => slashAsData !== undefined);
  return policies.map((policy) => {
    const { name, authenticators } = policy;
    if (!decision.policies.includes(policy)) return { name, matched: false, reason: whyNot(policy, target, decision) };
    const params = Object.fromEntries(matchPolicy(policy, target) ?? []);
    const entry = policy.match?.find((rule) => typeof matchRule(rule, target) !== 'string');
    const encodedSlashes = hasEncodedSlash && entry?.slashIsData ? 'Data' : undefined;
    const requiredScopes = policy.requiredScopes.length > 0 ? policy.requiredScopes : undefined;
    return { name, matched: true, params, encodedSlashes, authenticators, requiredScopes };
  });
}
