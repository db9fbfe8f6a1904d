import type { Algorithm } from './algorithms/table.js';
import type { Billing, HistoryStore } from './history.js';

export { ALGORITHMS, type Algorithm } from './algorithms/table.js';

export interface Counter {
  /**
   * A digest of the caller that the counter belongs to. Counters with the same hash can be charged atomically on any
   * Redis topology.
   */
  readonly callerHash: string;
  /** A digest that tells the counter from the caller's others. */
  readonly id: string;
  readonly algorithm: Algorithm;
  readonly limit: number;
  /** For Concurrency, this is the lease. */
  readonly windowMs: number;
  /** The most units that can be in use at once: a bucket's burst, or else the limit. */
  readonly capacity: number;
  /**
   * For a fixed window, this is an instant at which a window starts, or four calendar boundaries around the present.
   */
  readonly alignment: number | readonly number[];
  /** For Concurrency, the random number that tells this request's seat from the others. */
  readonly seat?: number;
}

export interface Debit {
  readonly counter: Counter;
  /** A cost of 0 only reads the counter. */
  readonly cost: number;
  /** A debit that is not enforced is skipped when it does not fit, and the others go ahead. */
  readonly enforced: boolean;
  /** The units are spent already, so they always fit, and may take the counter past its limit. */
  readonly overdraws?: boolean;
  /** With this, the charge also writes the caller's history. Only a fixed window can have it. */
  readonly billing?: Billing;
}

/** A nonce marks a single-use token as used. */
export interface Nonce {
  readonly callerHash: string;
  readonly id: string;
  readonly keepMs: number;
}

/** A charge is applied whole or not at all. Its counters and its nonce must be in one partition. */
export interface Charge {
  readonly debits: readonly Debit[];
  readonly nonce: Nonce | undefined;
  /** A dry run answers as a real charge would, but writes nothing. */
  readonly dryRun: boolean;
  /** The charge may be tried again, so a refusal is left out of the history. */
  readonly provisional?: boolean;
}

/** The state of a counter after a charge. Times are on the store's clock. */
export interface CounterStatus {
  readonly fits: boolean;
  readonly used: number;
  readonly resetAtMs: number;
  /** The time at which the cost will fit. It is 0 if the cost fits now, or never can. */
  readonly retryAtMs: number;
  /** Identifies the window that was charged, for a refund. It is 0 if nothing was charged. */
  readonly receipt: number;
}

export interface ChargeResult {
  readonly outcome: 'admitted' | 'refused' | 'replayed';
  readonly nowMs: number;
  /** There is one for each debit, in the same order. */
  readonly statuses: readonly CounterStatus[];
}

export interface Adjustment {
  readonly counter: Counter;
  /**
   * A negative delta refunds the receipt's window. A positive one is charged now, past the limit if need be. For
   * Concurrency, a negative delta frees the counter's seat, and a positive one renews it or takes it again.
   */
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
  /** Returns false while the shard with this caller's counters is known to be unreachable or to refuse writes. */
  canAdd(callerHash: string): boolean;
  /**
   * Adds to counters of one partition, past their limits if need be, before any charge that is made after this call.
   * Returns for each counter the units that still counted, or `undefined` if its stored value is damaged.
   */
  add(charges: readonly LateCharge[], nowMs: number): Promise<(number | undefined)[]>;
}

/** Every method rejects with `StoreUnavailableError` when the store cannot answer in time. */
export interface CounterStore {
  /** Accepts write-backs. The in-process store has none, because it cannot become unreachable. */
  readonly late?: LateCharges;
  /** Holds what charges with `billing` have written. `reset` and `adjust` leave it as it is. */
  readonly history: HistoryStore;
  /** The counters of callers in the same partition can be charged in one atomic step. */
  partitionOf(callerHash: string): number;
  charge(charge: Charge): Promise<ChargeResult>;
  /** Undoes an admitted charge, as `adjust` would. A request is waiting for this call, so the store timeout applies. */
  giveBack(refunds: readonly Adjustment[], nonce: Nonce | undefined): Promise<number[]>;
  /** Adjusts counters of one partition, and returns the units by which each really changed. */
  adjust(adjustments: readonly Adjustment[]): Promise<number[]>;
  reset(counters: readonly Counter[]): Promise<void>;
  /** Returns when the lease of the counter's seat ends, or `undefined` if the seat is free. */
  leaseEndOf(counter: Counter): Promise<number | undefined>;
  /** Marks tickets of one series as used, and returns for each whether this was its first use. */
  markTicketsUsed(series: string, numbers: readonly number[], keepMs: number): Promise<boolean[]>;
}
