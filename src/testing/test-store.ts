import type { Clock } from '../common/clock.js';
import type { Step } from '../config/schema/test.js';
import { createMemoryStore } from '../store/memory/memory-store.js';
import { NothingChargedError, type Store } from '../store/store.js';

/** Creates an empty store. If a step takes it down, it counts as shared, so that local counts go on from its own. */
export function createTestStore(steps: readonly Step[], clock: Clock): Store {
  return { ...createMemoryStore(clock), shared: steps.some((step) => step.store !== undefined) };
}

/** From now on every charge and refund fails, as it does when Redis cannot be reached. */
export function takeDown({ counters }: Store): void {
  const fail = (): Promise<never> => Promise.reject(new NothingChargedError('the store is down in this Test'));
  counters.charge = fail;
  counters.giveBack = fail;
}
