import { itemAt } from '../common/collections.js';
import { Denial } from '../common/denial.js';
import { ExpressionError } from '../cel/expression.js';
import { denialForFailure } from '../http/failure-denial.js';
import { demandOf, type Demand } from '../quota/demand.js';
import { countsSeats, isAdvisory, type Limit } from '../quota/limit.js';
import { sizeInForce } from '../quota/size.js';
import type { LimitFailure } from './decision.js';
import type { Request } from '../http/request.js';
import { RequestScope, type Caller, type ScopedPolicies } from './scope.js';

export interface Demanded {
  /** What to charge, or a denial if an enforced limit could not be evaluated. */
  readonly demands: readonly Demand[] | Denial;
  readonly failedLimits: readonly LimitFailure[];
}

/** A request costs the highest `quota.cost` among its policies, or 1 if none states one. */
function requestCost({ policySet: { policies }, scopes }: ScopedPolicies): number | Denial {
  let highest: number | undefined;
  for (let i = 0; i < policies.length; i++) {
    const { name, cost: expression } = itemAt(policies, i);
    const cost = expression?.evaluate(itemAt(scopes, i));
    if (cost instanceof ExpressionError) return denialForFailure(cost, `policy/${name}: quota.cost: ${cost.message}`);
    if (cost !== undefined) highest = Math.max(highest ?? 0, cost);
  }
  return highest ?? 1;
}

/** A plan belongs to no policy, so it sees the path parameters of all. In a clash, the first policy by name wins. */
function planScope({ scopes }: ScopedPolicies, request: Request, caller: Caller): RequestScope {
  const params =
    scopes.length === 1 ? itemAt(scopes, 0).params : new Map(scopes.toReversed().flatMap((scope) => [...scope.params]));
  return new RequestScope(request, caller, params, undefined);
}

/** Whether a limit on trial uses the request's cost. An error in that cost then refuses only for an enforced limit. */
function triesRequestCost(limit: Limit): boolean {
  return isAdvisory(limit) && limit.cost === undefined;
}

/** Works out what a request asks of its plan's limits, then of its policies' limits. Nothing is spent yet. */
export function collectDemands(scoped: ScopedPolicies, request: Request, caller: Caller): Demanded {
  const { identity, plan } = caller;
  const failedLimits: LimitFailure[] = [];
  const cost = requestCost(scoped);
  const owners = scoped.policySet.policies.map(({ limits }, i) => ({ limits, scope: itemAt(scoped.scopes, i) }));
  if (plan) owners.unshift({ limits: plan.limits, scope: planScope(scoped, request, caller) });
  if (cost instanceof Denial && !owners.some(({ limits }) => limits.some(triesRequestCost)))
    return { demands: cost, failedLimits };

  // A request that a policy answers itself is never open at the upstream, so it only reads the seats.
  const needsSeats = scoped.policySet.responderIndex < 0;
  const demands: Demand[] = [];
  for (const { limits, scope } of owners) {
    for (const limit of limits) {
      const demand = demandOf(limit, identity, scope, cost, request.timeMs);
      if (demand === undefined) continue;
      if (!(demand instanceof Denial))
        demands.push(needsSeats || !countsSeats(limit) ? demand : { ...demand, cost: 0 });
      else if (!isAdvisory(limit)) return { demands: demand, failedLimits };
      else {
        const size = sizeInForce(limit, identity.consumer, scope, request.timeMs);
        const { capacity } = size instanceof ExpressionError ? limit : size;
        failedLimits.push({ limit, capacity, reason: demand.reason ?? demand.detail });
      }
    }
  }
  return { demands, failedLimits };
}
