import { Denial, policyError } from '../common/denial.js';
import { ExpressionError } from '../cel/expression.js';
import { denialForFailure } from '../cel/not-a-map.js';
import type { Decision } from './decision.js';
import type { Policy } from '../policy/policy.js';
import type { Request } from '../http/request.js';
import type { PolicySet } from '../policy/policy-set.js';
import { RequestScope } from './scope.js';
import type { Snapshot } from '../policy/snapshot.js';

const NO_POLICY = 'no policy admits this request';

export interface Selection {
  readonly policySet: PolicySet;
  /** One for each of the route's policies. */
  readonly scopes: readonly RequestScope[];
}

/** As in Kubernetes, a false condition rules the policy out even if another one fails. */
function meetsConditions(policy: Policy, scope: RequestScope, decision: Decision): boolean | Denial {
  let failure: Denial | undefined;
  for (const { name, test } of policy.conditions) {
    const holds = test.evaluate(scope);
    const result = holds instanceof ExpressionError ? holds.message : holds;
    decision.rules?.push({ policy: policy.name, kind: 'condition', expression: test.source, result });
    if (holds === false) return false;
    if (holds !== true) failure ??= denialForFailure(holds, `policy/${policy.name}: matchCondition ${name}: ${result}`);
  }
  return failure ?? true;
}

/** The policies that apply to a request. Closed by default: unless they agree on an authenticator, it is refused. */
export function selectPolicies(snapshot: Snapshot, request: Request, decision: Decision): Selection | Denial {
  const matches = snapshot.index.match(request);
  if (matches instanceof Denial) return matches;
  const policies: Policy[] = (decision.policies = []);
  const scopes: RequestScope[] = [];
  for (const { policy, params } of matches) {
    const scope = new RequestScope(request, decision, params, policy);
    const applies = policy.fault === undefined ? meetsConditions(policy, scope, decision) : policyError(policy.fault);
    if (applies === false) continue;
    policies.push(policy);
    if (applies instanceof Denial) return applies;
    scopes.push(scope);
  }

  const policySet = snapshot.policySetOf(policies);
  if (policySet.candidates.length > 0 || policySet.admitsAnonymous) return { policySet, scopes };
  if (policies.length === 0) return new Denial('no_policy', NO_POLICY, 'no policy matches');
  const lists = policies.some(({ authenticators }) => authenticators !== undefined);
  return new Denial(
    'no_policy',
    NO_POLICY,
    lists ? 'the matching policies share no authenticator' : 'no matching policy lists authenticators',
  );
}
