import { Denial, policyError } from '../common/denial.js';
import { ExpressionError } from '../cel/expression.js';
import { denialForFailure } from '../http/failure-denial.js';
import type { RuleOutcome } from './decision.js';
import type { Params } from '../policy/match-rule.js';
import { matchPolicy } from '../policy/policy-index.js';
import type { Policy } from '../policy/policy.js';
import type { Request } from '../http/request.js';
import type { PolicySet } from '../policy/policy-set.js';
import { RequestScope } from './scope.js';
import type { Snapshot } from '../policy/snapshot.js';

const NO_POLICY = 'no policy admits this request';

export interface Matched {
  /** The policies that apply. After a denial, these are the ones found up to then. */
  readonly policies: readonly Policy[];
  /** The path parameters of each policy, in the same order. */
  readonly params: readonly Params[];
  readonly outcome: PolicySet | Denial;
}

/** As in Kubernetes, a false condition rules the policy out even if another one fails. */
function meetsConditions(
  policy: Policy,
  request: Request,
  params: Params,
  trace: RuleOutcome[] | undefined,
): boolean | Denial {
  if (policy.conditions.length === 0) return true;
  const scope = new RequestScope(request, undefined, params, policy);
  let failure: Denial | undefined;
  for (const { name, test } of policy.conditions) {
    const holds = test.evaluate(scope);
    const result = holds instanceof ExpressionError ? holds.message : holds;
    trace?.push({ policy: policy.name, kind: 'condition', expression: test.source, result });
    if (holds === false) return false;
    if (holds !== true) failure ??= denialForFailure(holds, `policy/${policy.name}: matchCondition ${name}: ${result}`);
  }
  return failure ?? true;
}

/** Finds the policies that apply to a request. Each condition that is evaluated is added to `trace`. */
export function match(snapshot: Snapshot, request: Request, trace: RuleOutcome[] | undefined): Matched {
  const policies: Policy[] = [];
  const params: Params[] = [];
  const candidates = snapshot.index.match(request);
  if (candidates instanceof Denial) return { policies, params, outcome: candidates };
  for (const { policy, params: own } of candidates) {
    const applies =
      policy.fault === undefined ? meetsConditions(policy, request, own, trace) : policyError(policy.fault);
    if (applies === false) continue;
    policies.push(policy);
    params.push(own);
    if (applies instanceof Denial) return { policies, params, outcome: applies };
  }
  return { policies, params, outcome: requireAuthenticator(snapshot.policySetOf(policies)) };
}

function mayApply(policy: Policy, request: Request | undefined): boolean {
  if (request === undefined)
    return policy.match === undefined && policy.exclude.length + policy.conditions.length === 0;
  const { method, host, path } = request;
  return path.interpretations.some(({ segments, slashAsData }) => {
    const asData = slashAsData && { segments: slashAsData, folded: undefined };
    const params = matchPolicy(policy, { method, host, segments, folded: undefined, slashAsData: asData });
    return params !== undefined && meetsConditions(policy, request, params, undefined) !== false;
  });
}

/**
 * Finds the policy that words a denial which came before all matching policies were known. Any reading of an ambiguous
 * path counts. A request that could not be read matches only a policy that applies to every request.
 */
export function earlyDenialPolicy({ denialPolicies }: Snapshot, request: Request | undefined): Policy | undefined {
  return denialPolicies.find((policy) => mayApply(policy, request));
}

/** A request is refused by default: its policies must agree on at least one authenticator. */
function requireAuthenticator(policySet: PolicySet): PolicySet | Denial {
  if (policySet.candidates.length > 0 || policySet.admitsAnonymous) return policySet;
  const { policies } = policySet;
  if (policies.length === 0) return new Denial('no_policy', NO_POLICY, 'no policy matches');
  const lists = policies.some(({ authenticators }) => authenticators !== undefined);
  return new Denial(
    'no_policy',
    NO_POLICY,
    lists ? 'the matching policies share no authenticator' : 'no matching policy lists authenticators',
  );
}
