import type { Counter, LateChargePart } from '../counters.js';

/** Usage stops growing here, a little above the largest limit, because a sliding log keeps totals in 40 bits. */
export const MAX_USED = 2 ** 40 - 1;

/** In place of a receipt, this refunds the units that were spent last. It is later than any time. */
export const NEWEST_UNITS = 2 ** 52;

/** One counter as it stands at one instant. Nothing is stored until `spend`, `refund` or `keepEdit`. */
export interface OpenCounter {
  readonly used: number;
  resetAtMs(): number;
  /** Returns the time at which `excess` of the used units will be free again. */
  retryAtMs(excess: number): number;
  /** Returns the receipt, which identifies the window that was charged. */
  spend(amount: number): number;
  /** Returns the number of units that were refunded. */
  refund(amount: number, receipt: number): number;
  /** Stores a changed limit or capacity when nothing is spent. Only an algorithm that stores those numbers needs it. */
  keepEdit?(): void;
}

export interface Stored {
  /** From this time on, the state means the same as no state, and may be deleted. */
  readonly expiresAtMs: number;
}

export type Opener<S extends Stored> = (
  counter: Counter,
  nowMs: number,
  stored: S | undefined,
  save: (state: S) => void,
  /**
   * True for an adjustment. Its counter has the limit as it was at the check, which must not be taken for an edit of
   * the limit.
   */
  isAdjustment: boolean,
) => OpenCounter;

/** The parts of a limit's specification that only some algorithms accept. */
export type LimitOption = 'burst' | 'anchor' | 'calendarWindow' | 'lease';

interface CounterBeforeCharge {
  readonly counter: Counter;
  readonly cost: number;
  readonly used: number;
  readonly nowMs: number;
  readonly resetAtMs: number;
}

/** Everything that differs between algorithms. `S` is what the in-process store keeps for one counter. */
export interface AlgorithmDefinition<S extends Stored> {
  /** The file in `redis/lua`, without its extension. It defines the function `define<name in the table>`. */
  readonly luaFile: string;
  /** The in-process implementation, which must give the same results as the Lua. */
  readonly open: Opener<S>;
  readonly options: readonly LimitOption[];
  /** The error for `limit: 0`, if the algorithm cannot work with it. */
  readonly zeroLimitError?: string;
  /** True if each unit expires a window after it was spent, so that the reset time covers only the oldest unit. */
  readonly unitsExpireSeparately: boolean;
  /**
   * True if the units that a replica admits without the store are written back as one part, whose receipt is the local
   * counter's reset time. Otherwise each receipt has a part of its own.
   */
  readonly writesBackOnePart: boolean;
  /** Returns how many of a part's units the store would still count, had they been charged in time. */
  unitsStillCounting(counter: Counter, part: LateChargePart, nowMs: number): number;
  /** Predicts the reset time after a cost that fits has been charged. `explain` shows it without charging. */
  resetAfterCharge(before: CounterBeforeCharge): number;
}

/** Returns the reset time that an unused counter has once the cost is charged. */
export function resetAfterFirstCharge<S extends Stored>(open: Opener<S>, before: CounterBeforeCharge): number {
  const unused = open(before.counter, before.nowMs, undefined, () => undefined, false);
  unused.spend(before.cost);
  return unused.resetAtMs();
}
