import type { Counter } from '../counters.js';

/** One counter as it stands at one instant. Nothing is stored until `spend`, `refund` or `keepEdit`. */
export interface OpenCounter {
  readonly used: number;
  resetAtMs(): number;
  /** When `excess` more units will have come back. */
  retryAtMs(excess: number): number;
  /** Gives the receipt. */
  spend(amount: number): number;
  /** Gives the units refunded. */
  refund(amount: number, receipt: number): number;
  /** Stores the counter's edited numbers, where the algorithm must remember them. */
  keepEdit?(): void;
}

export interface Stored {
  /** From then on the counter is as good as absent. */
  readonly expiresAtMs: number;
}

export type Opener<S extends Stored> = (
  counter: Counter,
  nowMs: number,
  stored: S | undefined,
  save: (state: S) => void,
  /** A correction describes the counter as it was at the check, so it must not be taken for an edit. */
  correcting: boolean,
) => OpenCounter;
