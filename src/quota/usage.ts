import { itemAt } from '../common/collections.js';
import type { Adjustment, ChargeResult, Counter, CounterStatus } from '../store/counters.js';
import type { Billing } from '../store/history.js';
import type { Demand } from './demand.js';
import type { Limit } from './limit.js';

export const LIMIT_RESULTS = ['allowed', 'denied', 'warned', 'audited'] as const;
export type LimitResult = (typeof LIMIT_RESULTS)[number];

const RESULT_OF_ACTION = { Deny: 'denied', Warn: 'warned', Audit: 'audited' } as const;

/** The state of one limit after one request. Times are on the store's clock, or on this process's if `local` is set. */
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
  /** Identifies the window that was charged, for a refund. It is 0 if nothing was charged. */
  readonly receipt: number;
  /** True if the request was counted in this process, because the store did not answer. */
  readonly local: boolean;
  /** Set if the cost goes into the caller's history, which it does even where it did not fit the counter. */
  readonly billed?: Billing;
}

function resultOf({ limit, enforced, overdraws, counter, cost }: Demand, status: CounterStatus): LimitResult {
  // The store takes an overdraft in any case, so it is judged here. Without a receipt, `used` lacks the cost.
  const fits = overdraws ? status.used + (status.receipt === 0 ? cost : 0) <= counter.capacity : status.fits;
  // A Deny limit goes unenforced only when the store is unavailable and the limit has `onStoreFailure: Allow`.
  return fits || (limit.action === 'Deny' && !enforced) ? 'allowed' : RESULT_OF_ACTION[limit.action];
}

export function usagesOf(
  demands: readonly Demand[],
  { outcome, statuses, nowMs }: ChargeResult,
  local: boolean,
  dryRun = true,
): Usage[] {
  const admitted = outcome === 'admitted' && !dryRun;
  return demands.map((demand, i) => {
    const { limit, counter, cost } = demand;
    const status = itemAt(statuses, i);
    const { used, resetAtMs, retryAtMs, receipt } = status;
    const remaining = Math.max(0, counter.capacity - used);
    return {
      limit,
      counter,
      cost,
      result: resultOf(demand, status),
      used,
      remaining,
      nowMs,
      resetAtMs,
      retryAtMs,
      receipt,
      local,
      billed: admitted && cost > 0 ? demand.billing : undefined,
    };
  });
}

/** Finds the usage of a demand's counter, which several demands may share. */
export function usageOf({ counter }: Demand, usages: readonly Usage[]): Usage | undefined {
  return usages.find((usage) => usage.counter.id === counter.id && usage.counter.callerHash === counter.callerHash);
}

export function refundOf({ counter, cost, receipt }: Usage): Adjustment {
  return { counter, delta: -cost, receipt };
}

/** Returns how long the request must wait for this limit: 0 if it was not denied, and Infinity if it can never fit. */
export function waitMs({ result, cost, counter, retryAtMs, nowMs }: Usage): number {
  if (result !== 'denied') return 0;
  return cost > counter.capacity ? Infinity : Math.max(1, retryAtMs - nowMs);
}

/** Returns the usage with the longer wait or, if the waits are equal, the one with less remaining. */
export function tightest(a: Usage, b: Usage): Usage {
  const [waitA, waitB] = [waitMs(a), waitMs(b)];
  if (waitA !== waitB) return waitB > waitA ? b : a;
  return b.remaining < a.remaining ? b : a;
}

/** Returns the tightest usage for each limit name, since several limits may share a name. */
export function tightestByName(usages: readonly Usage[]): Map<string, Usage> {
  const shown = new Map<string, Usage>();
  for (const usage of usages) shown.set(usage.limit.name, tightest(shown.get(usage.limit.name) ?? usage, usage));
  return shown;
}
