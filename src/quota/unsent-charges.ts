import { definitionOf } from '../store/algorithms/table.js';
import type { Counter, LateCharge } from '../store/counters.js';
import { keyOf } from '../store/memory/counter-table.js';

interface Part {
  receipt: number;
  units: number;
}

interface Entry {
  counter: Counter;
  readonly parts: Part[];
}

export interface UnsentBounds {
  readonly counters: number;
  /**
   * The most parts in all counters together. A sliding log has a part for each entry, and a fixed window one for each
   * period.
   */
  readonly parts: number;
}

export function unitsOf({ parts }: LateCharge): number {
  return parts.reduce((sum, { units }) => sum + units, 0);
}

/** Holds the units that this replica admitted without the store and has not yet sent to it, by counter and receipt. */
export class UnsentCharges {
  private readonly entries = new Map<string, Entry>();
  private partCount = 0;

  constructor(private readonly bounds: UnsentBounds) {}

  get size(): number {
    return this.entries.size;
  }

  /** Iterates oldest first, and also reaches the charges that are added during the iteration. */
  all(): Iterator<LateCharge, undefined> & Iterable<LateCharge> {
    return this.entries.values();
  }

  get(counter: Counter): LateCharge | undefined {
    return this.entries.get(keyOf(counter));
  }

  /** Returns false if there is no room for the units. */
  add(counter: Counter, receipt: number, units: number): boolean {
    const key = keyOf(counter);
    const known = this.entries.get(key);
    if (known === undefined) {
      if (this.entries.size >= this.bounds.counters || this.partCount >= this.bounds.parts) return false;
      this.entries.set(key, { counter, parts: [{ receipt, units }] });
      this.partCount++;
      return true;
    }
    known.counter = counter;
    const { writesBackOnePart } = definitionOf(counter.algorithm);
    const index = known.parts.findLastIndex((part) => writesBackOnePart || part.receipt <= receipt);
    const before = known.parts[index];
    if (before && (writesBackOnePart || before.receipt === receipt)) {
      before.receipt = Math.max(before.receipt, receipt);
      before.units += units;
      return true;
    }
    if (this.partCount >= this.bounds.parts) return false;
    known.parts.splice(index + 1, 0, { receipt, units });
    this.partCount++;
    return true;
  }

  /** Takes back units of a request that was refused after all. Those that have been sent stay charged. */
  subtract(counter: Counter, receipt: number, units: number): void {
    const parts = this.entries.get(keyOf(counter))?.parts ?? [];
    const { writesBackOnePart } = definitionOf(counter.algorithm);
    const index = parts.findLastIndex((part) => writesBackOnePart || part.receipt === receipt);
    const part = parts[index];
    if (part === undefined) return;
    part.units -= units;
    if (part.units <= 0) this.removeParts(counter, index, 1);
  }

  /** Removes a counter's units that no longer count, and returns how many they were. */
  removeEnded(counter: Counter, nowMs: number): number {
    const parts = this.entries.get(keyOf(counter))?.parts ?? [];
    let [endedParts, endedUnits] = [0, 0];
    for (const part of parts) {
      const counting = definitionOf(counter.algorithm).unitsStillCounting(counter, part, nowMs);
      endedUnits += part.units - counting;
      part.units = counting;
      if (counting > 0) break;
      endedParts++;
    }
    this.removeParts(counter, 0, endedParts);
    return endedUnits;
  }

  take(counter: Counter): LateCharge | undefined {
    const entry = this.get(counter);
    return entry && { counter: entry.counter, parts: this.removeParts(counter, 0, entry.parts.length) };
  }

  private removeParts(counter: Counter, start: number, count: number): Part[] {
    if (count === 0) return [];
    const key = keyOf(counter);
    const parts = this.entries.get(key)?.parts ?? [];
    const removed = parts.splice(start, count);
    this.partCount -= removed.length;
    if (parts.length === 0) this.entries.delete(key);
    return removed;
  }
}
