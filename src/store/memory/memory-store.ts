import type { Clock } from '../../common/clock.js';
import type { Store } from '../store.js';
import { MemoryCounters } from './memory-counters.js';
import { MemoryRecords } from './memory-records.js';

const MAX_COUNTERS = 200_000;

/** Creates a store in the memory of this process. What it holds is lost when the process ends. */
export function createMemoryStore(clock: Clock, maxCounters = MAX_COUNTERS): Store {
  return {
    shared: false,
    counters: new MemoryCounters(clock, maxCounters),
    records: new MemoryRecords(clock),
    isUp: () => true,
    close: () => undefined,
  };
}
