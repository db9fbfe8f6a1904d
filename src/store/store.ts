import type { CounterStore } from './counters.js';
import type { RecordStore } from './records.js';

/** Part of every Redis key and export file. A change to what is stored needs a new number and a migration. */
export const FORMAT_VERSION = 1;

export class StoreUnavailableError extends Error {}

/** The call surely changed no counter. After any other failure, it may have. */
export class NothingChargedError extends StoreUnavailableError {}

/** No reply came in time. One may still come, and say that the call was too late to run. */
export class LateReplyError extends StoreUnavailableError {
  constructor(
    message: string,
    /** Always resolves, within seconds. */
    readonly provesNothingCharged: Promise<boolean>,
  ) {
    super(message);
  }
}

export type FailureCause = 'timeout' | 'out_of_memory' | 'write_refused' | 'error';
export const FAILURE_CAUSES: readonly FailureCause[] = ['timeout', 'out_of_memory', 'write_refused', 'error'];

export interface StoreObserver {
  /** A call for which a request waited has ended, well or badly. */
  onCall(seconds: number): void;
  onFailure(cause: FailureCause): void;
}

export interface Store {
  /** Whether other replicas see this store, and it outlives the process. */
  readonly shared: boolean;
  readonly counters: CounterStore;
  readonly records: RecordStore;
  /** False while any part of the store is known to be unreachable or to refuse writes. */
  isUp(): boolean;
  close(): void;
}
