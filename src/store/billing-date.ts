import { itemAt } from '../common/collections.js';
import type { Counter } from './counters.js';
import type { Amendment, Billing, BillingDate } from './history.js';

const DAY_MS = 86_400_000;

/** One request under one limit with `history`. Its time and its window's end are on the clock that charged it. */
export interface BilledRequest {
  readonly counter: Counter;
  readonly nowMs: number;
  readonly resetAtMs: number;
}

export type Change = Pick<Amendment, 'used' | 'unsettled' | 'refused'>;

export const ONE_REFUSAL: Change = { used: 0, unsettled: 0, refused: 1 };

/** Returns the change that admits these units, or takes them back if they are negative. */
export function unitsChange({ reserves }: Billing, units: number): Change {
  return { used: reserves ? 0 : units, unsettled: reserves ? units : 0, refused: 0 };
}

/** Returns the index of the request's period among the three around the present, or -1 if it has no such index. */
function periodIndex({ counter: { alignment }, resetAtMs }: BilledRequest): number {
  return typeof alignment === 'number' ? -1 : alignment.slice(1).indexOf(resetAtMs);
}

/** Returns the day around a time. Beyond the known midnights, which takes a clock that is days off, days have 24 hours. */
function dayAround(midnights: readonly number[], atMs: number): [fromMs: number, toMs: number] {
  const next = midnights.findIndex((midnightMs) => midnightMs > atMs);
  if (next >= 1) return [itemAt(midnights, next - 1), itemAt(midnights, next)];
  const originMs = itemAt(midnights, next === 0 ? 0 : midnights.length - 1);
  const fromMs = originMs + Math.floor((atMs - originMs) / DAY_MS) * DAY_MS;
  return [fromMs, fromMs + DAY_MS];
}

/** This must give the same result as `bill` in `history.lua`, or a settlement would not find the day of its charge. */
export function billingDateOf({ days }: Billing, request: BilledRequest): BillingDate {
  const { alignment, windowMs } = request.counter;
  const index = periodIndex(request);
  const toMs = request.resetAtMs;
  const fromMs = typeof alignment === 'number' || index < 0 ? toMs - windowMs : itemAt(alignment, index);
  // After a clock has stepped back, the later period stays in force, and the request counts in its first day.
  const [dayFromMs, dayToMs] = dayAround(days, Math.max(request.nowMs, fromMs));
  return { fromMs, toMs, dayFromMs: Math.max(dayFromMs, fromMs), dayToMs: Math.min(dayToMs, toMs) };
}

/** Returns the amendment that enters a request which the history has not seen. */
export function entryOf(billing: Billing, request: BilledRequest, change: Change): Amendment {
  const { name, caller, plan, keepMs } = billing;
  const index = periodIndex(request);
  const keepUntilMs = request.resetAtMs + itemAt(keepMs, index < 0 ? 1 : index);
  return {
    name,
    counter: request.counter,
    date: billingDateOf(billing, request),
    ...change,
    request: { caller, plan, atMs: request.nowMs, keepUntilMs },
  };
}
