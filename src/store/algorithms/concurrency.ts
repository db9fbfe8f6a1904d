import type { AlgorithmDefinition, Opener, Stored } from './algorithm.js';

/** Nobody knows when a request will end, so clients are told to try again after this long. */
const RETRY_AFTER_MS = 1000;

export interface Seats extends Stored {
  /** The end of each seat's lease, by the seat's number. */
  readonly leaseEndsMs: Map<number, number>;
  /** No lease ends before this time, so the seats need no search until then. */
  sweepAtMs: number;
}

function sweep(seats: Seats, nowMs: number): void {
  seats.sweepAtMs = Infinity;
  for (const [seat, endMs] of seats.leaseEndsMs) {
    if (endMs <= nowMs) seats.leaseEndsMs.delete(seat);
    else seats.sweepAtMs = Math.min(seats.sweepAtMs, endMs);
  }
}

const openConcurrency: Opener<Seats> = ({ seat = 0, windowMs: leaseMs }, nowMs, stored, save) => {
  const seats = stored ?? { leaseEndsMs: new Map<number, number>(), sweepAtMs: Infinity, expiresAtMs: 0 };
  if (seats.sweepAtMs <= nowMs) sweep(seats, nowMs);
  const { leaseEndsMs } = seats;
  const resetAtMs = (): number => (leaseEndsMs.size === 0 ? nowMs : nowMs + RETRY_AFTER_MS);

  return {
    get used() {
      return leaseEndsMs.size;
    },
    resetAtMs,
    retryAtMs: resetAtMs,
    spend() {
      const endMs = Math.max(leaseEndsMs.get(seat) ?? 0, nowMs + leaseMs);
      leaseEndsMs.set(seat, endMs);
      const sweepAtMs = Math.min(seats.sweepAtMs, endMs);
      save({ leaseEndsMs, sweepAtMs, expiresAtMs: Math.max(seats.expiresAtMs, endMs) });
      return seat;
    },
    refund: () => Number(leaseEndsMs.delete(seat)),
  };
};

/** Counts open requests. Spending takes or renews the counter's `seat`, and a refund frees it, whatever the amount. */
export const concurrency: AlgorithmDefinition<Seats> = {
  luaFile: 'concurrency',
  open: openConcurrency,
  options: ['lease'],
  unitsExpireSeparately: false,
  // Seats are not written back. One that was taken without the store reaches it with its next renewal.
  writesBackOnePart: false,
  unitsStillCounting: () => 0,
  resetAfterCharge: ({ nowMs }) => nowMs + RETRY_AFTER_MS,
};
