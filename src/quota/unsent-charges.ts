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

export interface ArrearsBounds {
  readonly counters: number;
  /** Over all counters. A sliding log has a part for each of its entries, and a fixed window one for each period. */
  readonly parts: number;
}

export function unitsOf({ parts }: LateCharge): number {
  return parts.reduce((sum, { units }) => sum + units, 0);
}

/** The units that this replica admitted alone and the store has yet to be told of, by counter and by receipt. */
export class Arrears {
  private readonly entries = new Map<string, Entry>();
  private partCount = 0;

  constructor(private readonly bounds: ArrearsBounds) {}

  get size(): number {
    return this.entries.size;
  }

  /** Oldest first. The iterator also meets what is added while it is in use. */
  all(): Iterator<LateCharge, undefined> & Iterable<LateCharge> {
    return this.entries.values();
  }

  get(counter: Counter): LateCharge | undefined {
    return this.entries.get(keyOf(counter));
  }

  /** False if there is no room. */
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

  /** Forgets a counter's units that no longer count, and gives their number. */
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
