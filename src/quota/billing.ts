import { digestOf } from '../common/digest.js';
import type { Counter } from '../store/counters.js';
import type { Billing } from '../store/history.js';
import { boundariesAround, periodStarts } from './calendar.js';
import type { Limit } from './limit.js';

const MAX_CALLER_LENGTH = 256;

export interface BilledCaller {
  /** The Consumer's id, the subject, or the value of the limit's `key`. */
  readonly caller: string;
  readonly plan: string | undefined;
  /** The `since` of the caller's Consumer. */
  readonly sinceMs: number | undefined;
}

/** Calendar arithmetic is slow, so its results live as long as the cached boundaries from which they follow. */
const keepLengths = new WeakMap<readonly number[], Map<number, readonly number[]>>();

function keepMsOf(
  limit: Limit,
  periods: number,
  { alignment, windowMs }: Counter,
  sinceMs: number | undefined,
  nowMs: number,
): readonly number[] {
  if (typeof limit.window === 'number' || typeof alignment === 'number') {
    const keepMs = periods * windowMs;
    return [keepMs, keepMs, keepMs];
  }
  let known = keepLengths.get(alignment);
  if (known === undefined) keepLengths.set(alignment, (known = new Map<number, readonly number[]>()));
  let lengths = known.get(periods);
  if (lengths === undefined) {
    const start = periodStarts(limit.window, limit.timeZone, limit.anchoredToConsumer ? sinceMs : undefined, nowMs);
    lengths = alignment.slice(1).map((endMs, i) => start(i + periods) - endMs);
    known.set(periods, lengths);
  }
  return lengths;
}

/** A very long name is cut. It then ends in a digest of the whole, so that two callers never look the same. */
function bounded(caller: string): string {
  return caller.length <= MAX_CALLER_LENGTH
    ? caller
    : `${caller.slice(0, MAX_CALLER_LENGTH - 17)}…${digestOf([caller], 16)}`;
}

/** Returns what a demand must carry for its limit to keep `periods` closed periods of this caller. */
export function billingOf(
  limit: Limit,
  periods: number,
  counter: Counter,
  { caller, plan = '', sinceMs }: BilledCaller,
  nowMs: number,
): Billing {
  return {
    name: limit.name,
    caller: bounded(caller),
    plan,
    reserves: limit.settle !== undefined,
    days: boundariesAround('day', limit.timeZone, undefined, nowMs),
    keepMs: keepMsOf(limit, periods, counter, sinceMs, nowMs),
  };
}
