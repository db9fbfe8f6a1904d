import type { CounterStore } from './counters.js';
import type { RecordStore } from './records.js';

/** This is in every Redis key and export file. A change to what is stored needs a new number and a migration. */
export const FORMAT_VERSION = 1;

export class StoreUnavailableError extends Error {}

/** The failed call certainly changed no counter. After any other store error, a counter may have changed. */
export class NothingChargedError extends StoreUnavailableError {}

/** No reply came in time. One may still come, and say that the call was too late to run. */
export class LateReplyError extends StoreUnavailableError {
  constructor(
    message: string,
    /** Resolves within seconds, to true if a late reply shows that nothing was charged. It never rejects. */
    readonly provesNothingCharged: Promise<boolean>,
  ) {
    super(message);
  }
}

export type FailureCause = 'timeout' | 'out_of_memory' | 'write_refused' | 'error';
export const FAILURE_CAUSES: readonly FailureCause[] = ['timeout', 'out_of_memory', 'write_refused', 'error'];

export interface StoreObserver {
  /** Called when a store call that a request waited for has succeeded or failed. */
  onCall(seconds: number): void;
  onFailure(cause: FailureCause): void;
}

export interface Store {
  /** Whether other replicas see this store, and it outlives the process. */
  readonly shared: boolean;
  readonly counters: CounterStore;
  readonly records: RecordStore;
  /** Returns false while any part of the store is known to be unreachable or to refuse writes. */
  isUp(): boolean;
  close(): void;
}
