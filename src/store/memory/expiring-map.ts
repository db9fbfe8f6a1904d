import type { Stored } from '../algorithms/algorithm.js';

/** This many entries are checked for expiry for each new one. It is above 1, so that the sweep outruns growth. */
const SWEEP_STEP = 3;
/** Entries stay this long after they expire, in case the clock steps back. */
const GRACE_MS = 1000;

/** A bounded map that drops expired entries a few at a time, so it needs no timer and never pauses. */
export class ExpiringMap<V extends Stored> {
  private readonly entries = new Map<string, V>();
  private sweeper = this.entries.entries();

  constructor(private readonly maxEntries: number) {}

  get(key: string): V | undefined {
    return this.entries.get(key);
  }

  /** A full map makes room by dropping an entry that is still live; ask `hasRoomFor` first to avoid that. */
  set(key: string, value: V): void {
    if (this.entries.size >= this.maxEntries && !this.entries.has(key)) {
      const victim = this.nextEntry();
      if (victim) this.entries.delete(victim[0]);
    }
    this.entries.set(key, value);
  }

  delete(key: string): void {
    this.entries.delete(key);
  }

  hasRoomFor(count: number, nowMs: number): boolean {
    for (let step = 0; step < count * SWEEP_STEP; step++) {
      const entry = this.nextEntry();
      if (entry && entry[1].expiresAtMs + GRACE_MS < nowMs) this.entries.delete(entry[0]);
    }
    return this.entries.size + count <= this.maxEntries;
  }

  private nextEntry(): [string, V] | undefined {
    const next = this.sweeper.next();
    if (!next.done) return next.value;
    this.sweeper = this.entries.entries();
    return this.sweeper.next().value;
  }
}
