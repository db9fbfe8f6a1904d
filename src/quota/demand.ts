import { Denial, policyError } from '../common/denial.js';
import { digestOf } from '../common/digest.js';
import { stringifyJson } from '../common/json.js';
import { ExpressionError, type Scope } from '../cel/expression.js';
import { denialForFailure } from '../http/failure-denial.js';
import type { Consumer } from '../consumers/consumer.js';
import type { Counter, Debit } from '../store/counters.js';
import { boundariesAround } from './calendar.js';
import type { Limit } from './limit.js';

/** What one request asks of one limit. */
export interface Demand extends Debit {
  readonly limit: Limit;
}

export interface Caller {
  readonly callerHash: string;
  readonly consumer: Consumer | undefined;
}

export interface LimitScope extends Scope {
  /**
   * Returns this scope with `source.address` widened to its /64 for IPv6, because one client has that whole network.
   */
  forKeys(): Scope;
}

function failed(limit: Limit, field: string, cause: string | ExpressionError): Denial {
  const place = `${limit.owner}: limit ${limit.name}: ${field}`;
  return typeof cause === 'string'
    ? policyError(`${place}: ${cause}`)
    : denialForFailure(cause, `${place}: ${cause.message}`);
}

export function counterOf(limit: Limit, { callerHash, consumer }: Caller, nowMs: number): Counter | Denial {
  const { algorithm, capacity, window } = limit;
  const sinceMs = limit.anchoredToConsumer ? consumer?.sinceMs : undefined;
  if (limit.anchoredToConsumer && sinceMs === undefined)
    return failed(limit, 'anchor', 'the caller is no Consumer with a since');
  const id = sinceMs === undefined ? limit.counterId : `${limit.counterId}.${sinceMs.toString(36)}`;
  if (typeof window === 'number') {
    return { callerHash, id, algorithm, limit: limit.limit, windowMs: window, capacity, alignment: sinceMs ?? 0 };
  }
  const alignment = boundariesAround(window, limit.timeZone, sinceMs, nowMs);
  return { callerHash, id, algorithm, limit: limit.limit, windowMs: alignment[2] - alignment[1], capacity, alignment };
}

function ownerOfCounter(limit: Limit, caller: Caller, scope: LimitScope): Caller | Denial {
  if (limit.key === undefined) return caller;
  const key = limit.key.evaluate(scope.forKeys());
  if (key instanceof ExpressionError) return failed(limit, 'key', key);
  if (key === null) return failed(limit, 'key', 'it is null');
  // An integer is hashed as text, so that 7 from a claim and "7" from a header are the same caller.
  return {
    callerHash: digestOf(['key', stringifyJson(typeof key === 'bigint' ? String(key) : key)]),
    consumer: caller.consumer,
  };
}

/**
 * Returns `undefined` if the limit does not apply. An expression that fails denies the request, because a caller could
 * otherwise escape the limit by leaving something out.
 */
export function demandOf(
  limit: Limit,
  caller: Caller,
  scope: LimitScope,
  requestCost: number | Denial,
  nowMs: number,
): Demand | Denial | undefined {
  const applies = limit.when?.evaluate(scope) ?? true;
  if (applies instanceof ExpressionError) return failed(limit, 'when', applies);
  if (!applies) return undefined;
  const cost = limit.cost?.evaluate(scope) ?? requestCost;
  if (cost instanceof ExpressionError) return failed(limit, 'cost', cost);
  if (cost instanceof Denial) return cost;
  const owner = ownerOfCounter(limit, caller, scope);
  const counter = owner instanceof Denial ? owner : counterOf(limit, owner, nowMs);
  return counter instanceof Denial ? counter : { limit, counter, cost, enforced: limit.action === 'Deny' };
}
