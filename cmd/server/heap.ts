import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

const USUAL_GROWTH = '--heap-growing-percent=30';
const GROWTH_IN_BACKLOG = '--heap-growing-percent=60';
const BACKLOG_MEMORY_MS = 60_000;

/** These V8 flags are set at run time, because Node refuses them in NODE_OPTIONS. */
export const HEAP_FLAGS = [
  // Without this, and with no heap limit, V8 lets the heap grow to four times its size between full collections.
  USUAL_GROWTH,
  // Checks that wait for Redis look long-lived, so V8 would begin to put them straight into the old space.
  '--no-allocation-site-pretenuring',
  // V8's middle compiler leaves some 20 MB behind, and what runs often gets the best compiler anyway.
  '--no-maglev',
  // V8's collections in a quiet moment also throw away compiled code, so each burst of traffic would compile it again.
  // Node 20 has no such flag.
  ...(parseInt(process.versions.node) >= 22 ? ['--memory-reducer-gc-count=0'] : []),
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

let backlogTimer: NodeJS.Timeout | undefined;

/**
 * Lets the heap grow further between full collections, until a minute has passed without a backlog. Checks that wait
 * reach the old generation, and collecting them often would take the CPU that the replica is short of.
 */
export function collectLessOften(): void {
  if (backlogTimer) return void backlogTimer.refresh();
  setFlagsFromString(GROWTH_IN_BACKLOG);
  backlogTimer = setTimeout(() => {
    backlogTimer = undefined;
    setFlagsFromString(USUAL_GROWTH);
  }, BACKLOG_MEMORY_MS).unref();
}

/** Gives back the memory that loading the code and the configuration took. An idle process would hold it for long. */
export function releaseStartUpMemory(): void {
  setFlagsFromString('--expose-gc');
  // Only a context that is made after the flag was set has `gc`. An ordinary collection would keep the emptied pages.
  const collect = runInNewContext('gc') as (options: object) => void;
  collect({ type: 'major', execution: 'sync', flavor: 'last-resort' });
}
