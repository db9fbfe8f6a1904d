import { setTimeout as sleep } from 'node:timers/promises';
import { keyOf } from '../store/memory/counter-table.js';
import { waitMs, type Usage } from './usage.js';

/** How long a server's check waits for a seat. Envoy's log entry usually trails an answer by under a millisecond. */
export const SEAT_WAIT_MS = 250;
const FIRST_PAUSE_MS = 2;
/** A waiting check keeps a place in Envoy's circuit breaker, so most places must stay free for other callers. */
const MAX_WAITING = 128;
const MAX_WAITING_PER_COUNTER = 32;

/** Returns a counter that has no free seat, unless the request was also refused for something that a wait cannot cure. */
function fullCounter(usages: readonly Usage[]): Usage | undefined {
  const denied = usages.filter(({ result }) => result === 'denied');
  return denied.every((usage) => usage.counter.seat !== undefined && waitMs(usage) < Infinity) ? denied[0] : undefined;
}

/**
 * A caller's next check can overtake the log entry that frees its last seat, and that entry may go to another replica.
 * So a check that finds no seat asks the store again for a short time.
 */
export class SeatWait {
  /** Only a server sets this. Elsewhere no log entry can be on its way. */
  maxMs = 0;
  private readonly waitingByCounter = new Map<string, number>();
  private waiting = 0;

  /** Repeats `attempt` while it fails only for want of a seat, and returns its last result. */
  async run<T extends { readonly usages: readonly Usage[] }>(attempt: () => Promise<T>): Promise<T> {
    const deadlineMs = performance.now() + this.maxMs;
    let result = await attempt();
    const counter = fullCounter(result.usages)?.counter;
    if (counter === undefined) return result;
    const key = keyOf(counter);
    // No more requests can just have ended than there are seats, so further checks would wait in vain.
    const room = Math.min(counter.capacity, MAX_WAITING_PER_COUNTER);
    if (this.waiting >= MAX_WAITING || (this.waitingByCounter.get(key) ?? 0) >= room) return result;

    this.count(key, 1);
    try {
      for (let pauseMs = FIRST_PAUSE_MS; fullCounter(result.usages) !== undefined; pauseMs *= 2) {
        const leftMs = deadlineMs - performance.now();
        if (leftMs < 1) break;
        await sleep(Math.min(pauseMs, leftMs));
        result = await attempt();
      }
      return result;
    } finally {
      this.count(key, -1);
    }
  }

  private count(key: string, change: number): void {
    this.waiting += change;
    const count = (this.waitingByCounter.get(key) ?? 0) + change;
    if (count === 0) this.waitingByCounter.delete(key);
    else this.waitingByCounter.set(key, count);
  }
}
