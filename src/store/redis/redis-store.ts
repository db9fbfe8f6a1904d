import { systemClock, type Clock } from '../../common/clock.js';
import type { Store } from '../store.js';
import { RedisLink, type LinkOptions } from './link.js';
import { RedisCounters } from './redis-counters.js';
import { RedisRecords } from './redis-records.js';
import type { RedisConnection } from './topology.js';

export interface RedisStoreOptions extends LinkOptions {
  /** Replaces Redis's clock in the scripts. It is for tests only, and no flag or variable sets it. */
  readonly testClock?: Clock;
}

export interface RedisStore extends Store {
  /** Switches to other credentials or servers as soon as they work. */
  reconfigure(connection: RedisConnection): void;
}

/** Returns at once and connects in the background, for as long as it takes. */
export function createRedisStore(options: RedisStoreOptions): RedisStore {
  const link = new RedisLink(options);
  return {
    shared: true,
    counters: new RedisCounters(link, options.timeoutMs, options.testClock),
    records: new RedisRecords(link, options.testClock ?? systemClock),
    isUp: () => link.isUp(),
    reconfigure: (connection) => link.reconfigure(connection),
    close: () => link.close(),
  };
}
