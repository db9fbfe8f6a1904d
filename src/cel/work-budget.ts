import { isCelList, isCelMap, type CelValue } from '@bufbuild/cel';

/** What one evaluation may do. A unit is at most about a microsecond of work. */
export const WORK_BUDGET = 50_000;
export const OVER_BUDGET = 'the expression needs more work than is allowed';

// Evaluation is synchronous and never nests, so one counter serves all.
let left = WORK_BUDGET;
let evaluation = 0;
const cleanups: (() => void)[] = [];

/** Work whose result is cached. No price may depend on what a cache holds, or one request could get two answers. */
export interface Priced {
  readonly cost: number;
  /** The last evaluation that paid for it; 0 for none. */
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

/** Pays unless this evaluation has paid for it already. Says whether it paid. */
export function spendOnce(work: Priced): boolean {
  if (work.paidIn === evaluation) return false;
  work.paidIn = evaluation;
  spend(work.cost);
  return true;
}

/** Call it before doing the work. */
export function spend(units: number): void {
  left -= units;
  if (left < 0) throw new Error(OVER_BUDGET);
}

/** Pays for going through a value once, as it goes: a list can hold one large value many times over. */
export function spendOnWalk(value: CelValue | undefined, rate = 1): void {
  if (typeof value === 'string' || value instanceof Uint8Array) return spend((value.length * rate) / 256);
  if (!isCelList(value) && !isCelMap(value)) return;
  spend((1 + value.size / 4) * rate);
  if (isCelMap(value)) for (const key of value.keys()) spendOnWalk(key, rate);
  for (const item of value.values()) spendOnWalk(item, rate);
}

/** `||` and `&&` can swallow an error, so this is asked at the end as well. */
export function isOverBudget(): boolean {
  return left < 0;
}
