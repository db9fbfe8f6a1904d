import { itemAt } from '../../common/collections.js';
import type { Counter } from '../counters.js';
import { StoreUnavailableError } from '../store.js';
import { NEWEST_UNITS, type AlgorithmDefinition, type Opener, type Stored } from './algorithm.js';

export interface WindowCount extends Stored {
  readonly used: number;
}

export function windowEndMs({ alignment, windowMs }: Counter, nowMs: number): number {
  if (typeof alignment === 'number') return alignment + (Math.floor((nowMs - alignment) / windowMs) + 1) * windowMs;
  const next = alignment.findIndex((boundaryMs) => boundaryMs > nowMs);
  if (next < 1) throw new StoreUnavailableError('the clock is outside the calendar periods of a limit');
  return itemAt(alignment, next);
}

const openFixedWindow: Opener<WindowCount> = (counter, nowMs, stored, save) => {
  const current = stored !== undefined && nowMs < stored.expiresAtMs ? stored : undefined;
  const endMs = current?.expiresAtMs ?? windowEndMs(counter, nowMs);
  let used = current?.used ?? 0;

  return {
    get used() {
      return used;
    },
    resetAtMs: () => endMs,
    retryAtMs: () => endMs,
    spend(amount) {
      used += amount;
      save({ used, expiresAtMs: endMs });
      return endMs;
    },
    refund(amount, receipt) {
      if (used === 0 || (receipt !== endMs && receipt !== NEWEST_UNITS)) return 0;
      const refunded = Math.min(amount, used);
      used -= refunded;
      save({ used, expiresAtMs: endMs });
      return refunded;
    },
  };
};

export const fixedWindow: AlgorithmDefinition<WindowCount> = {
  luaFile: 'fixed-window',
  open: openFixedWindow,
  options: ['anchor', 'calendarWindow'],
  unitsExpireSeparately: false,
  writesBackOnePart: false,
  unitsStillCounting: (_counter, { receipt: windowEndsAtMs, units }, nowMs) => (windowEndsAtMs > nowMs ? units : 0),
  resetAfterCharge: ({ resetAtMs }) => resetAtMs,
};
