import { setImmediate as nextTurn } from 'node:timers/promises';

const SLICE_MS = 5;

/** Work that yields wherever it may be interrupted. */
export type Steps<T = void> = Generator<void, T, void>;

/** Runs long work a few milliseconds at a time, so that checks are answered in between. */
export async function runInSlices<T>(steps: Steps<T>): Promise<T> {
  let pauseAt = performance.now() + SLICE_MS;
  for (;;) {
    const step = steps.next();
    if (step.done) return step.value;
    if (performance.now() < pauseAt) continue;
    await nextTurn();
    pauseAt = performance.now() + SLICE_MS;
  }
}
