import { LRUCache } from 'lru-cache';

const FAILURES_PER_SECOND = 25;
const BURST = 50;
const SUSPECT_FOR_MS = 10_000;
const MAX_SUSPECTS = 10_000;

/** A token bucket that may go into debt, because a call is charged only when it has failed. */
class Bucket {
  private left = BURST;
  private atMs = -Infinity;

  hasRoom(nowMs: number): boolean {
    // The times are those of requests, so they arrive slightly out of order. Only a clock that was set back rewinds.
    if (nowMs > this.atMs || nowMs < this.atMs - SUSPECT_FOR_MS) {
      this.left = Math.min(BURST, this.left + (Math.max(0, nowMs - this.atMs) * FAILURES_PER_SECOND) / 1000);
      this.atMs = nowMs;
    }
    return this.left >= 1;
  }

  charge(): void {
    this.left--;
  }
}

/**
 * Bounds the calls about new tokens that come to nothing. Good tokens cost nothing. The networks that lately sent a bad
 * token share a bucket of their own, so that a flood from them leaves room for everyone else's new tokens.
 */
export class RefusalBudget {
  private readonly ofSuspects = new Bucket();
  private readonly ofOthers = new Bucket();
  private readonly failedAtMs = new LRUCache<string, number>({ max: MAX_SUSPECTS });

  hasRoom(network: string, nowMs: number): boolean {
    return this.bucketOf(network, nowMs).hasRoom(nowMs);
  }

  charge(network: string, nowMs: number): void {
    this.bucketOf(network, nowMs).charge();
    this.failedAtMs.set(network, nowMs);
  }

  private bucketOf(network: string, nowMs: number): Bucket {
    const isSuspect = Math.abs(nowMs - (this.failedAtMs.get(network) ?? -Infinity)) < SUSPECT_FOR_MS;
    return isSuspect ? this.ofSuspects : this.ofOthers;
  }
}
