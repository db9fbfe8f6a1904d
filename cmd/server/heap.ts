import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

/** These V8 flags are set at run time, because Node refuses them in NODE_OPTIONS. */
export const HEAP_FLAGS = [
  // Under a small heap limit V8 would run a full collection whenever the heap has grown by 30%.
  '--heap-growing-percent=60',
  // Checks that wait for Redis look long-lived, so V8 would begin to put them straight into the old space.
  '--no-allocation-site-pretenuring',
];

/**
 * Node 24.21 cuts small buffers from pools of 64 KB. One buffer that waits for a full collection holds its whole pool,
 * and pools that large nearly all have one, so megabytes of dead pools pile up between collections.
 */
const BUFFER_POOL_BYTES = 8 * 1024;

export function tuneHeap(): void {
  for (const flag of HEAP_FLAGS) setFlagsFromString(flag);
  Buffer.poolSize = BUFFER_POOL_BYTES;
}

/** Gives back the memory that loading the code and the configuration took. An idle process would hold it for long. */
export function releaseStartUpMemory(): void {
  setFlagsFromString('--expose-gc');
  // Only a context that is made after the flag was set has `gc`. An ordinary collection would keep the emptied pages.
  const collect = runInNewContext('gc') as (options: object) => void;
  collect({ type: 'major', execution: 'sync', flavor: 'last-resort' });
}
