import type { Algorithm } from './algorithms/table.js';

export { ALGORITHMS, type Algorithm } from './algorithms/table.js';

export interface Counter {
  /** Whose counter, as a digest. Counters that share a slot can be charged together on any topology. */
  readonly callerHash: string;
  /** Which of that owner's counters, as a digest. */
  readonly id: string;
  readonly algorithm: Algorithm;
  readonly limit: number;
  readonly windowMs: number;
  /** The most that can be in use at once: a bucket's burst, else the limit. */
  readonly capacity: number;
  /** FixedWindow: an instant at which a window starts, or four calendar boundaries around the present. */
  readonly alignment: number | readonly number[];
}

export interface Debit {
  readonly counter: Counter;
  /** 0 only reads. */
  readonly cost: number;
  /** A debit that is not enforced is skipped when it does not fit, and the others go ahead. */
  readonly enforced: boolean;
}

/** Something that may be spent once: a single-use token. */
export interface Nonce {
  readonly callerHash: string;
  readonly id: string;
  readonly keepMs: number;
}

/** All or nothing. Everything in it must be in one partition. */
export interface Charge {
  readonly debits: readonly Debit[];
  readonly nonce: Nonce | undefined;
  /** Answer as if charging, and write nothing. */
  readonly dryRun: boolean;
}

/** A counter after a charge. Times are on the store's clock. */
export interface Reading {
  readonly fits: boolean;
  readonly used: number;
  readonly resetAtMs: number;
  /** When a cost that does not fit will; 0 if it fits or never can. */
  readonly retryAtMs: number;
  /** Says which window was charged, for a refund; 0 if none was. */
  readonly receipt: number;
}

export interface ChargeResult {
  readonly outcome: 'admitted' | 'refused' | 'replayed';
  readonly nowMs: number;
  /** One for each debit. */
  readonly readings: readonly Reading[];
}

export interface Adjustment {
  readonly counter: Counter;
  /** Negative refunds the receipt's window. Positive charges now, past the limit if need be. */
  readonly delta: number;
  readonly receipt: number;
}

export interface LateChargePart {
  /** A time on the replica's clock: that of a log entry, the end of a fixed window, or when a bucket will be full. */
  readonly receipt: number;
  readonly units: number;
}

/** Units that a replica admitted without the store. */
export interface LateCharge {
  readonly counter: Counter;
  /** The parts are in order of receipt, oldest first. */
  readonly parts: readonly LateChargePart[];
}

export interface LateCharges {
  /** False while the slot's part of the store is known to be unreachable or to refuse writes. */
  canAdd(callerHash: string): boolean;
  /**
   * Adds to counters of one partition, past their limits if need be, before any charge that is made after this call.
   * Gives for each the units that still counted, or `undefined` if the counter is damaged.
   */
  add(charges: readonly LateCharge[], nowMs: number): Promise<(number | undefined)[]>;
}

/** Every method rejects with `StoreUnavailableError` when the store cannot answer in time. */
export interface CounterStore {
  /** Only a store outside the process has it. */
  readonly late?: LateCharges;
  /** Slots in one partition can be charged in one atomic step. */
  partitionOf(callerHash: string): number;
  charge(charge: Charge): Promise<ChargeResult>;
  /** Undoes an admitted charge, while a request waits. */
  giveBack(refunds: readonly Adjustment[], nonce: Nonce | undefined): Promise<void>;
  /** Adjusts counters of one partition, and gives the units by which each really changed. */
  adjust(adjustments: readonly Adjustment[]): Promise<number[]>;
  reset(counters: readonly Counter[]): Promise<void>;
  /** Marks numbered tickets of a book as used, and says for each whether this was its first use. */
  punchTickets(book: string, numbers: readonly number[], keepMs: number): Promise<boolean[]>;
}
