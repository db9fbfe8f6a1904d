import { subscribe } from 'node:diagnostics_channel';
import type { EventEmitter } from 'node:events';
import { setFlagsFromString } from 'node:v8';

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

function dropListeners(this: EventEmitter): void {
  this.removeAllListeners();
}

/**
 * Tunes the garbage collector, and drops the listeners of each closed HTTP/2 stream. Such a stream stays in memory
 * until the next full collection, and its listeners would keep its whole gRPC call there too. Node 20 does not announce
 * streams on the diagnostics channel, so it keeps the listeners.
 */
export function tuneHeap(): void {
  for (const flag of HEAP_FLAGS) setFlagsFromString(flag);
  Buffer.poolSize = BUFFER_POOL_BYTES;
  subscribe('http2.server.stream.created', (message) => {
    (message as { stream: EventEmitter }).stream.on('close', dropListeners);
  });
}
