import { randomInt } from 'node:crypto';
import { Denial, policyError } from '../common/denial.js';
import { digestOf } from '../common/digest.js';
import { stringifyJson } from '../common/json.js';
import { ExpressionError, type Scope } from '../cel/expression.js';
import { denialForFailure } from '../http/failure-denial.js';
import type { Consumer } from '../consumers/consumer.js';
import type { Counter, Debit } from '../store/counters.js';
import { billingOf } from './billing.js';
import { boundariesAround } from './calendar.js';
import { countsSeats, type Limit } from './limit.js';
import { sizeInForce, type Size, type SizeSource } from './size.js';

/** Seats are numbered at random below this, so that replicas need not agree on the numbers. */
const SEAT_NUMBERS = 2 ** 48;

/** What one request asks of one limit. */
export interface Demand extends Debit {
  readonly limit: Limit;
  readonly sizedBy?: SizeSource;
}

export interface Caller {
  readonly callerHash: string;
  readonly consumer: Consumer | undefined;
  /** The id is `null` for an anonymous caller. */
  readonly id?: string | null;
}

/** Whose counter a request is charged to. */
interface CounterOwner {
  readonly callerHash: string;
  /** What a report calls the owner. */
  readonly name: string;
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

/** With `sinceMs`, the windows start from that time and not from the epoch. */
export function counterOf(limit: Limit, size: Size, callerHash: string, nowMs: number, sinceMs?: number): Counter {
  const { algorithm, window } = limit;
  const { capacity } = size;
  const id = sinceMs === undefined ? limit.counterId : `${limit.counterId}.${sinceMs.toString(36)}`;
  if (typeof window === 'number') {
    const counter = {
      callerHash,
      id,
      algorithm,
      limit: size.limit,
      windowMs: window,
      capacity,
      alignment: sinceMs ?? 0,
    };
    return countsSeats(limit) ? { ...counter, seat: randomInt(1, SEAT_NUMBERS) } : counter;
  }
  const alignment = boundariesAround(window, limit.timeZone, sinceMs, nowMs);
  return { callerHash, id, algorithm, limit: size.limit, windowMs: alignment[2] - alignment[1], capacity, alignment };
}

/** Returns `undefined` if the limit has no key, and so counts by caller. */
function ownerByKey(limit: Limit, scope: LimitScope): CounterOwner | Denial | undefined {
  if (limit.key === undefined) return undefined;
  const value = limit.key.evaluate(scope.forKeys());
  if (value instanceof ExpressionError) return failed(limit, 'key', value);
  if (value === null) return failed(limit, 'key', 'it is null');
  // An integer is hashed as text, so that 7 from a claim and "7" from a header are the same caller.
  const key = typeof value === 'bigint' ? String(value) : value;
  const json = stringifyJson(key);
  return { callerHash: digestOf(['key', json]), name: typeof key === 'string' ? key : json };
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
  const owner = ownerByKey(limit, scope);
  if (owner instanceof Denial) return owner;
  const size = sizeInForce(limit, caller.consumer, scope, nowMs);
  if (size instanceof ExpressionError) return failed(limit, 'limitExpression', size);
  const sinceMs = limit.anchoredToConsumer ? caller.consumer?.sinceMs : undefined;
  if (limit.anchoredToConsumer && sinceMs === undefined)
    return failed(limit, 'anchor', 'the caller is no Consumer with a since');
  const counter = counterOf(limit, size, (owner ?? caller).callerHash, nowMs, sinceMs);
  const demand = { limit, counter, cost, enforced: limit.action === 'Deny', sizedBy: size.source };
  const { id, consumer } = caller;
  if (limit.history === undefined || id === null) return demand;
  const plan = scope.resolve('identity', 'plan');
  const billed = {
    caller: owner?.name ?? consumer?.id ?? id ?? '',
    plan: typeof plan === 'string' ? plan : undefined,
    sinceMs: consumer?.sinceMs,
  };
  return { ...demand, billing: billingOf(limit, limit.history, counter, billed, nowMs) };
}
