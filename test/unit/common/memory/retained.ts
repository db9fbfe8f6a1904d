import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

setFlagsFromString('--expose-gc');
const collect = runInNewContext('gc');

function bytesInUse(): number {
  // The second collection waits until the buffers that the first found dead have been freed.
  collect();
  collect();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

/** How many bytes stay in use after `work`, with what it gives still held. */
export async function retainedBy<T>(work: () => T | Promise<T>) {
  const before = bytesInUse();
  const held = await work();
  return { bytes: bytesInUse() - before, held };
}
