import { itemAt } from '../common/collections.js';
import type { Adjustment, ChargeResult, Counter, Reading } from '../store/counters.js';
import type { Demand } from './demand.js';
import type { Limit } from './limit.js';

export const LIMIT_RESULTS = ['allowed', 'denied', 'warned', 'audited'] as const;
export type LimitResult = (typeof LIMIT_RESULTS)[number];

const RESULT_OF_ACTION = { Deny: 'denied', Warn: 'warned', Audit: 'audited' } as const;

/** How one limit stands after one request. Times are on the clock of whatever counted. */
export interface Usage {
  readonly limit: Limit;
  readonly counter: Counter;
  readonly cost: number;
  readonly result: LimitResult;
  readonly used: number;
  readonly remaining: number;
  readonly nowMs: number;
  readonly resetAtMs: number;
  readonly retryAtMs: number;
  /** 0 if nothing was charged. */
  readonly receipt: number;
  /** Counted in this process, because the store did not answer. */
  readonly local: boolean;
}

function resultOf({ limit, enforced }: Demand, { fits }: Reading): LimitResult {
  // An enforcing limit that was not enforced is one that allows all while the store is away.
  return fits || (limit.action === 'Deny' && !enforced) ? 'allowed' : RESULT_OF_ACTION[limit.action];
}

export function usagesOf(demands: readonly Demand[], { readings, nowMs }: ChargeResult, local: boolean): Usage[] {
  return demands.map((demand, i) => {
    const { limit, counter, cost } = demand;
    const reading = itemAt(readings, i);
    const { used, resetAtMs, retryAtMs, receipt } = reading;
    const remaining = Math.max(0, counter.capacity - used);
    return {
      limit,
      counter,
      cost,
      result: resultOf(demand, reading),
      used,
      remaining,
      nowMs,
      resetAtMs,
      retryAtMs,
      receipt,
      local,
    };
  });
}

export function refundOf({ counter, cost, receipt }: Usage): Adjustment {
  return { counter, delta: -cost, receipt };
}

/** How long the request must wait for this limit: 0 if it need not, and for ever if it can never fit. */
export function waitMs({ result, cost, counter, retryAtMs, nowMs }: Usage): number {
  if (result !== 'denied') return 0;
  return cost > counter.capacity ? Infinity : Math.max(1, retryAtMs - nowMs);
}

/** The denying limit with the longest wait, else the one with the least remaining. */
export function tightest(a: Usage, b: Usage): Usage {
  const [waitA, waitB] = [waitMs(a), waitMs(b)];
  if (waitA !== waitB) return waitB > waitA ? b : a;
  return b.remaining < a.remaining ? b : a;
}

/** One for each name: limits may share one. */
export function tightestByName(usages: readonly Usage[]): Map<string, Usage> {
  const shown = new Map<string, Usage>();
  for (const usage of usages) shown.set(usage.limit.name, tightest(shown.get(usage.limit.name) ?? usage, usage));
  return shown;
}
