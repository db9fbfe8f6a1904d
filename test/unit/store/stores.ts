import { randomUUID } from 'node:crypto';
import { silentLog } from '../../../src/common/log.js';
import { createMemoryStore } from '../../../src/store/memory/memory-store.js';
import { createRedisStore, type RedisStoreOptions } from '../../../src/store/redis/redis-store.js';
import { parseRedisUrl } from '../../../src/store/redis/redis-url.js';
import type { Store } from '../../../src/store/store.js';
import { eventually, onCleanup } from '../../support/index.js';

/** A Monday, on the hour. */
export const START_MS = Date.parse('2026-01-05T13:00:00Z');

/** A store, and the clock that it reads: set `time.nowMs` to move it. */
export interface TimedStore {
  store: Store;
  time: { nowMs: number };
}

export function openMemoryStore(maxCounters?: number): TimedStore {
  const time = { nowMs: START_MS };
  return { time, store: createMemoryStore(() => time.nowMs, maxCounters) };
}

/** Under a prefix of its own, so it starts empty. */
export async function openRedisStore(url: string, options: Partial<RedisStoreOptions> = {}) {
  const time = { nowMs: START_MS };
  const { prefix = randomUUID().slice(0, 8) } = options;
  const store = createRedisStore({
    connection: parseRedisUrl(url),
    timeoutMs: 10_000,
    log: silentLog,
    testClock: () => time.nowMs,
    ...options,
    prefix,
  });
  onCleanup(() => store.close());
  await eventually(() => store.isUp(), { what: 'the store to connect', intervalMs: 5 });
  return { store, time, prefix };
}
