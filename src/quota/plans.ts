import { Denial, policyError } from '../common/denial.js';
import { CALLER_VOCABULARY } from '../config/vocabulary.js';
import { whyBroken, type Resource, type Resources } from '../config/resources.js';
import type { Consumer } from '../consumers/consumer.js';
import { compileLimits, type Limit } from './limit.js';

export interface Plan {
  readonly name: string;
  readonly limits: readonly Limit[];
  readonly expires: { readonly after: number; readonly then: string } | undefined;
  /** Why the Plan resource cannot be used. If this is set, the requests of callers on the plan are refused. */
  readonly fault: string | undefined;
}

export type Plans = ReadonlyMap<string, Plan>;

export interface Subscriber {
  readonly namedPlan: string | undefined;
  readonly defaultPlan: string | undefined;
  readonly needsPlan: boolean;
  readonly consumer: Consumer | undefined;
}

const NO_PLAN = 'the caller is on no known plan';

/**
 * Returns a plan's name and those of the plans that it expires into. If they form a cycle, the list ends with the first
 * repeated name.
 */
export function expiryChain(first: string, resources: Resources): string[] {
  const names = [first];
  for (let name = first; ;) {
    const next = resources.Plan.get(name)?.spec?.expires?.then;
    if (next === undefined) return names;
    if (names.push(next) !== names.indexOf(next) + 1) return names;
    name = next;
  }
}

function compilePlan(resource: Resource<'Plan'>, resources: Resources): Plan {
  const { name, spec, context } = resource;
  const names = expiryChain(name, resources);
  if (names.length > 1 && names.at(-1) === name) {
    context.at('expires', 'then').report(`the plans expire in a circle: ${names.join(' → ')}`);
  }
  const limits = compileLimits(spec?.limits ?? [], { kind: 'plan', name }, CALLER_VOCABULARY, context.at('limits'));
  return { name, limits, expires: spec?.expires, fault: whyBroken(resource) };
}

export function reportMissingSince({ spec, context }: Resource<'Consumer'>, plans: Plans, resources: Resources): void {
  if (spec === undefined || spec.since !== undefined) return;
  const defaults = [...spec.apiKeys, ...spec.signingSecrets].map(
    ({ authenticator }) => resources.Authenticator.get(authenticator)?.spec?.defaultPlan,
  );
  const names = (spec.plan === undefined ? defaults : [spec.plan]).flatMap((name) =>
    name ? expiryChain(name, resources) : [],
  );
  const dated = names.find((name) => {
    const plan = plans.get(name);
    return (plan?.expires && spec.planSince === undefined) || plan?.limits.some((limit) => limit.anchoredToConsumer);
  });
  if (dated !== undefined) context.at('since').report(`is required: the plan "${dated}" counts time from it`);
}

export function compilePlans(resources: Resources): Plans {
  const plans = new Map(Array.from(resources.Plan, ([name, resource]) => [name, compilePlan(resource, resources)]));
  for (const consumer of resources.Consumer.values()) reportMissingSince(consumer, plans, resources);
  return plans;
}

/**
 * Returns the plan in force now. Expiry is computed on each request, so no background job has to change a consumer's
 * plan.
 */
export function planOf(subscriber: Subscriber, plans: Plans, nowMs: number): Plan | undefined | Denial {
  const { namedPlan, defaultPlan, needsPlan, consumer } = subscriber;
  let plan = plans.get(namedPlan ?? '') ?? plans.get(defaultPlan ?? '');
  if (plan === undefined) return needsPlan ? new Denial('unknown_plan', NO_PLAN) : undefined;

  let endsAtMs = consumer?.planSinceMs;
  // The loop ends, because a plan that is part of a cycle has a fault.
  while (plan.fault === undefined && plan.expires !== undefined) {
    if (endsAtMs === undefined)
      return policyError(`plan/${plan.name} expires, but the caller is no Consumer with a since`);
    endsAtMs += plan.expires.after;
    if (nowMs < endsAtMs) break;
    plan = plans.get(plan.expires.then);
    if (plan === undefined) return new Denial('unknown_plan', NO_PLAN);
  }
  return plan.fault === undefined ? plan : policyError(plan.fault);
}
