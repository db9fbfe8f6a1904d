import type { FieldContext } from '../../config/field-context.js';
import { whyBroken, type Resource, type Resources } from '../../config/resources.js';
import type { EnforcementAction } from '../../config/schema/limit.js';
import {
  rateLimitDomainSpec,
  type CallLimitSpec,
  type DescriptorRuleSpec,
} from '../../config/schema/rate-limit-domain.js';
import { valueAt } from '../../config/schema/walk.js';
import { DESCRIPTORS_VOCABULARY } from '../../config/vocabulary.js';
import { compileLimit, type Limit } from '../../quota/limit.js';
import { DescriptorTree } from './descriptor-tree.js';

/** The limit under which a descriptor is counted if Envoy sends a size and a window that no rule has. */
export const OVERRIDE_LIMIT_NAME = 'envoy_override';

export interface DescriptorRule extends Omit<DescriptorRuleSpec, 'limits'> {
  /** The rule's place in `spec.descriptors`. */
  readonly index: number;
  readonly limits: readonly Limit[];
}

export interface Domain {
  /** The name by which Envoy asks for the domain. */
  readonly name: string;
  readonly resourceName: string;
  readonly rules: DescriptorTree<DescriptorRule>;
  /** The limits that look at a whole call. */
  readonly callLimits: readonly Limit[];
  /** Each call brings this limit's size and window. */
  readonly overrideLimit: Limit;
  /** Every limit of the domain. */
  readonly limits: readonly Limit[];
  /** Why the domain cannot be served, if its resource is broken. */
  readonly fault: string | undefined;
}

/** The domain's action can only make a limit more lenient. */
function mildest(first: EnforcementAction, second: EnforcementAction): EnforcementAction {
  return first === 'Audit' || second === 'Deny' ? first : second;
}

function reportRuleMistakes(rule: DescriptorRuleSpec, context: FieldContext): void {
  if (rule.unlimited && rule.limits.length > 0) context.at('unlimited').report('does not go with limits');
  if (rule.name !== undefined && rule.replaces.includes(rule.name))
    context.at('replaces').report('a rule cannot replace itself');
  rule.entries.forEach(({ value, shared }, i) => {
    if (shared && value !== undefined && !value.includes('*'))
      context.at('entries', i, 'shared').report('needs a value with a *, or no value');
  });
}

function compileDomain(resource: Resource<'RateLimitDomain'>, name: string): Domain {
  const { context } = resource;
  const spec = resource.spec ?? rateLimitDomainSpec.parse({});
  const limits = new Map<string, Limit>();
  const addLimit = (given: CallLimitSpec, place: FieldContext): Limit => {
    const action = mildest(given.action, spec.action);
    const owner = { kind: 'domain', name: resource.name } as const;
    const limit = compileLimit({ ...given, action }, owner, DESCRIPTORS_VOCABULARY, place);
    if (limits.has(limit.name)) {
      const why = limit.name === OVERRIDE_LIMIT_NAME ? 'is built in' : 'is used twice in this domain';
      place.at('name').report(`"${limit.name}" ${why}`);
    }
    limits.set(limit.name, limit);
    return limit;
  };

  const overrideLimit = addLimit(
    {
      name: OVERRIDE_LIMIT_NAME,
      limit: 0,
      window: 1000,
      algorithm: 'FixedWindow',
      action: 'Deny',
      onStoreFailure: 'Local',
    },
    context,
  );
  const rules = new DescriptorTree<DescriptorRule>();
  spec.descriptors.forEach((rule, index) => {
    const place = context.at('descriptors', index);
    reportRuleMistakes(rule, place);
    const compiled = { ...rule, index, limits: rule.limits.map((limit, i) => addLimit(limit, place.at('limits', i))) };
    if (!rules.add(rule.entries, compiled))
      place.at('entries').report('an earlier rule has the same entries; put both limits in that rule');
  });
  const callLimits = spec.limits.map((limit, i) => addLimit(limit, context.at('limits', i)));
  return {
    name,
    resourceName: resource.name,
    rules,
    callLimits,
    overrideLimit,
    limits: [...limits.values()],
    fault: whyBroken(resource),
  };
}

/** Gives the domains by the names that Envoy uses. Of two resources for one domain, the first one holds it. */
export function compileDomains({ RateLimitDomain }: Resources): Map<string, Domain> {
  const domains = new Map<string, Domain>();
  for (const resource of RateLimitDomain.values()) {
    const given = valueAt(resource.rawSpec, ['domain']);
    const name = typeof given === 'string' && given !== '' ? given : resource.name;
    const domain = compileDomain(resource, name);
    const holder = domains.get(name);
    if (holder === undefined) domains.set(name, domain);
    else resource.context.at('domain').report(`RateLimitDomain/${holder.resourceName} has the domain "${name}" too`);
  }
  return domains;
}
