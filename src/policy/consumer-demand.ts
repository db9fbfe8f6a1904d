import { consumerIdentity, identityField } from '../authn/identity.js';
import { Denial } from '../common/denial.js';
import type { Consumer } from '../consumers/consumer.js';
import { demandOf, type Demand, type LimitScope } from '../quota/demand.js';
import type { Limit } from '../quota/limit.js';

/** These fields of `identity` follow from the Consumer alone, whichever credential it uses. */
const CONSUMER_FIELDS = ['identity.anonymous', 'identity.plan', 'identity.attributes'];

/** Whether a request's credential, such as a token's claim, can give another size than the one in this demand. */
export function sizeVaries({ limit: { limitExpression }, sizedBy }: Demand): boolean {
  if (limitExpression === undefined || sizedBy === 'override') return false;
  const { variables, fields } = limitExpression;
  return variables.size > 0 && (fields.size === 0 || [...fields].some((field) => !CONSUMER_FIELDS.includes(field)));
}

/**
 * Returns a demand of cost 0, which only reads, if the limit has one counter that belongs to this consumer alone. Its
 * size is that of a request with no claims and no key. If that cannot be evaluated, it is the limit's own.
 */
export function consumerDemand(
  limit: Limit,
  consumer: Consumer,
  plan: string | undefined,
  nowMs: number,
): Demand | undefined {
  if (limit.key !== undefined && limit.key.source.trim() !== 'identity.id') return undefined;
  const [credential] = [...consumer.apiKeys, ...consumer.signingSecrets];
  const identity = consumerIdentity(consumer, credential?.authenticator ?? '', undefined);
  const planName = limit.owner.startsWith('plan/') ? limit.owner.slice('plan/'.length) : plan;
  const scope: LimitScope = { resolve: (_, field) => identityField(identity, planName, field), forKeys: () => scope };
  const always = { ...limit, when: undefined, cost: undefined, history: undefined };
  let demand = demandOf(always, identity, scope, 0, nowMs);
  if (demand instanceof Denial) demand = demandOf({ ...always, limitExpression: undefined }, identity, scope, 0, nowMs);
  return demand === undefined || demand instanceof Denial ? undefined : { ...demand, limit };
}
