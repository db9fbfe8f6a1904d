import { getHeapStatistics } from 'node:v8';

/** A revocation takes a quarter of this, outside the heap, so a full list adds a quarter of the heap's limit. */
const HEAP_BYTES_FOR_EACH = 128;
/** The in-process store also keeps each whole row, in the heap, beside what the server needs for itself. */
const [HEAP_BYTES_FOR_EACH_ROW, SERVER_BYTES] = [448, 64 * 2 ** 20];
const MIN_CAPACITY = 10_000;

/** How many revocations this process holds at most. */
export function revocationCapacity(storeIsShared: boolean, heapBytes = getHeapStatistics().heap_size_limit): number {
  const count = storeIsShared ? heapBytes / HEAP_BYTES_FOR_EACH : (heapBytes - SERVER_BYTES) / HEAP_BYTES_FOR_EACH_ROW;
  return Math.max(MIN_CAPACITY, Math.floor(count));
}
