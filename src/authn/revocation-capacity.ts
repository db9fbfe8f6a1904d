import { getHeapStatistics } from 'node:v8';

/**
 * One revocation is allowed per this many bytes of the heap's limit. Each takes 32 bytes outside the heap, so a full
 * list adds a quarter of that limit to the process.
 */
const HEAP_BYTES_FOR_EACH = 128;
/** The in-process store also keeps each whole row in the heap, which must leave room for the server itself. */
const [HEAP_BYTES_FOR_EACH_ROW, SERVER_BYTES] = [448, 64 * 2 ** 20];
const MIN_CAPACITY = 10_000;

/** How many revocations this process holds at most. */
export function revocationCapacity(storeIsShared: boolean, heapBytes = getHeapStatistics().heap_size_limit): number {
  const count = storeIsShared ? heapBytes / HEAP_BYTES_FOR_EACH : (heapBytes - SERVER_BYTES) / HEAP_BYTES_FOR_EACH_ROW;
  return Math.max(MIN_CAPACITY, Math.floor(count));
}
