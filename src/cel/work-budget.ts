import { isCelList, isCelMap, type CelValue } from '@bufbuild/cel';

/** The units of work that one evaluation may spend. A unit takes at most about a microsecond. */
export const WORK_BUDGET = 50_000;
export const OVER_BUDGET = 'the expression needs more work than is allowed';

// Evaluation is synchronous and never nests, so all evaluations can share one counter.
let left = WORK_BUDGET;
let evaluation = 0;
const cleanups: (() => void)[] = [];

/**
 * Work whose result is cached. Each evaluation pays for it once, cached or not, because otherwise the same input could
 * be within the budget at one time and over it at another.
 */
export interface CachedWork {
  readonly cost: number;
  /** The number of the last evaluation that paid for this work, or 0 if none has. */
  paidIn: number;
}

export function beginEvaluation(): void {
  left = WORK_BUDGET;
  evaluation++;
}

export function afterEvaluation(cleanup: () => void): void {
  cleanups.push(cleanup);
}

export function endEvaluation(): void {
  while (cleanups.length > 0) cleanups.pop()?.();
}

/** Charges for the work unless this evaluation has paid for it already. Says whether it charged. */
export function spendOnce(work: CachedWork): boolean {
  if (work.paidIn === evaluation) return false;
  work.paidIn = evaluation;
  spend(work.cost);
  return true;
}

/** Charges units of work, and throws if that exceeds the budget. Call it before doing the work. */
export function spend(units: number): void {
  left -= units;
  if (left < 0) throw new Error(OVER_BUDGET);
}

/** Charges for one pass over a value. It charges as it goes, since a list can hold one large value many times. */
export function spendOnWalk(value: CelValue | undefined, rate = 1): void {
  if (typeof value === 'string' || value instanceof Uint8Array) return spend((value.length * rate) / 256);
  if (!isCelList(value) && !isCelMap(value)) return;
  spend((1 + value.size / 4) * rate);
  if (isCelMap(value)) for (const key of value.keys()) spendOnWalk(key, rate);
  for (const item of value.values()) spendOnWalk(item, rate);
}

/** `||` and `&&` can swallow the error that `spend` throws, so the evaluator also asks this at the end. */
export function isOverBudget(): boolean {
  return left < 0;
}
