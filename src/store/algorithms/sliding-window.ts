import { itemAt } from '../../common/collections.js';
import {
  NEWEST_UNITS,
  resetAfterFirstCharge,
  type AlgorithmDefinition,
  type Opener,
  type Stored,
} from './algorithm.js';

/** Up to this many units a log is exact to the millisecond. Above that, times are rounded up to keep the log short. */
const EXACT_UNITS = 2048;

export interface SlidingLog extends Stored {
  readonly timesMs: number[];
  readonly amounts: number[];
  readonly total: number;
}

const openSlidingWindow: Opener<SlidingLog> = ({ limit, windowMs }, nowMs, stored, save) => {
  const timesMs = stored?.timesMs ?? [];
  const amounts = stored?.amounts ?? [];
  let used = stored?.total ?? 0;
  let first = 0;
  while (first < timesMs.length && itemAt(timesMs, first) + windowMs <= nowMs) used -= itemAt(amounts, first++);
  let expired = (stored?.total ?? 0) - used;
  const store = (): void => {
    save({ timesMs, amounts, total: used + expired, expiresAtMs: (timesMs.at(-1) ?? 0) + windowMs });
  };
  const refundEntry = (index: number, amount: number): number => {
    if (index < first) return 0;
    const refunded = Math.min(amount, itemAt(amounts, index));
    amounts[index] = itemAt(amounts, index) - refunded;
    if (amounts[index] === 0) {
      timesMs.splice(index, 1);
      amounts.splice(index, 1);
    }
    used -= refunded;
    store();
    return refunded;
  };

  return {
    get used() {
      return used;
    },
    resetAtMs: () => (used === 0 ? nowMs : itemAt(timesMs, first) + windowMs),
    retryAtMs(excess) {
      let index = first;
      for (let back = itemAt(amounts, index); back < excess; back += itemAt(amounts, index)) index++;
      return itemAt(timesMs, index) + windowMs;
    },
    spend(amount) {
      const grainMs = limit > EXACT_UNITS || used >= EXACT_UNITS ? Math.floor(windowMs / 1000) : 1;
      const atMs = Math.ceil(nowMs / grainMs) * grainMs;
      timesMs.splice(0, first);
      amounts.splice(0, first);
      first = expired = 0;
      const last = timesMs.length - 1;
      if (last >= 0 && itemAt(timesMs, last) >= atMs) {
        amounts[last] = itemAt(amounts, last) + amount;
      } else {
        timesMs.push(atMs);
        amounts.push(amount);
      }
      used += amount;
      store();
      return itemAt(timesMs, timesMs.length - 1);
    },
    refund(amount, receipt) {
      if (receipt !== NEWEST_UNITS) return refundEntry(timesMs.lastIndexOf(receipt), amount);
      const refunded = Math.min(amount, used);
      for (let left = refunded; left > 0;) left -= refundEntry(timesMs.length - 1, left);
      return refunded;
    },
  };
};

export const slidingWindow: AlgorithmDefinition<SlidingLog> = {
  luaFile: 'sliding-window',
  open: openSlidingWindow,
  options: [],
  unitsExpireSeparately: true,
  writesBackOnePart: false,
  unitsStillCounting: ({ windowMs }, { receipt: spentAtMs, units }, nowMs) =>
    spentAtMs + windowMs > nowMs ? units : 0,
  // A log resets when its oldest unit expires, and a charge changes that only if the log was empty.
  resetAfterCharge: (before) =>
    before.used === 0 ? resetAfterFirstCharge(openSlidingWindow, before) : before.resetAtMs,
};
