import { setTimeout as sleep } from 'node:timers/promises';
import type { Clock } from '../common/clock.js';
import { chunksOf, groupBy } from '../common/collections.js';
import type { Adjustment, Counter, CounterStore, LateCharge, LateCharges } from '../store/counters.js';
import { NothingChargedError } from '../store/store.js';
import { UnsentCharges, unitsOf, type UnsentBounds } from './unsent-charges.js';

const BOUNDS: UnsentBounds = { counters: 50_000, parts: 200_000 };
const RETRY_MS = 100;
/** A round looks at no more counters than this, which keeps it cheap while the store is unavailable. */
const COUNTERS_SEEN_PER_ROUND = 500;
/** A round sends little, because checks wait behind it and a lost connection drops all that it sent. */
const COUNTERS_PER_ROUND = 64;
const PARTS_PER_ROUND = 2048;
const COUNTERS_PER_CALL = 16;

/**
 * Units are dropped if there is no room for them, if their call may have run, or if Redis cannot read their counter.
 */
export const DROP_REASONS = ['full', 'reply_lost', 'rejected'] as const;
export type WriteBackResult = 'written' | 'expired' | (typeof DROP_REASONS)[number];
export type WriteBackObserver = (result: WriteBackResult, units: number) => void;

export interface WriteBackOptions {
  readonly counters: CounterStore;
  readonly late: LateCharges;
  readonly clock: Clock;
  readonly observer: WriteBackObserver | undefined;
  readonly bounds?: UnsentBounds;
}

/** Adds to the store what this replica admitted without it. Units are sent again only if they surely did not arrive. */
export class WriteBack {
  private readonly unsent: UnsentCharges;
  private readonly sending = new Set<Promise<boolean>>();
  private cursor: Iterator<LateCharge, undefined> | undefined;
  private running = false;

  constructor(private readonly options: WriteBackOptions) {
    this.unsent = new UnsentCharges(options.bounds ?? BOUNDS);
  }

  add({ counter, delta, receipt }: Adjustment): void {
    this.expire(counter);
    if (!this.unsent.add(counter, receipt, delta)) this.report('full', delta);
    if (!this.running) void this.run();
  }

  subtract({ counter, delta, receipt }: Adjustment): void {
    this.unsent.subtract(counter, receipt, -delta);
  }

  /** Returns the number of a counter's units that still count and have not been sent. */
  unsentUnits(counter: Counter): number {
    this.expire(counter);
    const charge = this.unsent.get(counter);
    return charge ? unitsOf(charge) : 0;
  }

  /**
   * Sends the unsent units of counters that are about to be charged. The store runs calls in order, so the charge need
   * not wait for the reply.
   */
  sendAhead(debits: readonly { readonly counter: Counter }[]): void {
    if (this.unsent.size === 0) return;
    const withUnsent = debits.filter(
      ({ counter }) => this.unsent.get(counter) && this.options.late.canAdd(counter.callerHash),
    );
    if (withUnsent.length > 0) void this.send(withUnsent.flatMap(({ counter }) => this.take(counter)));
  }

  report(result: WriteBackResult, units: number): void {
    if (units > 0) this.options.observer?.(result, units);
  }

  /** Sends what it can within the time, drops the remaining units, and returns how many those were. */
  async close(withinMs: number): Promise<number> {
    const deadlineMs = performance.now() + withinMs;
    while (this.unsent.size + this.sending.size > 0 && performance.now() < deadlineMs) {
      if (!(await this.round())) await sleep(RETRY_MS / 10);
    }
    const left = [...this.unsent.all()].flatMap(({ counter }) => this.take(counter));
    return left.reduce((sum, charge) => sum + unitsOf(charge), 0);
  }

  private async run(): Promise<void> {
    this.running = true;
    let progressed = false;
    while (this.unsent.size > 0) {
      if (!progressed) await sleep(RETRY_MS, undefined, { ref: false });
      progressed = await this.round();
    }
    this.cursor = undefined;
    this.running = false;
  }

  /**
   * Sends the next few counters, and returns true if it made progress. It goes on from where the last round stopped, so
   * that one shard's outage does not hold up the others.
   */
  private async round(): Promise<boolean> {
    const { counters, late } = this.options;
    const writablePartitions = new Map<number, boolean>();
    const charges: LateCharge[] = [];
    let parts = 0;
    for (let seen = 0; seen < COUNTERS_SEEN_PER_ROUND; seen++) {
      const next = (this.cursor ??= this.unsent.all()).next().value;
      if (next === undefined) this.cursor = undefined;
      if (next === undefined && seen === 0 && this.unsent.size > 0) continue;
      if (next === undefined) break;
      const { counter } = next;
      const partition = counters.partitionOf(counter.callerHash);
      if (!writablePartitions.has(partition)) writablePartitions.set(partition, late.canAdd(counter.callerHash));
      if (!writablePartitions.get(partition)) {
        this.expire(counter);
        continue;
      }
      parts += next.parts.length;
      charges.push(...this.take(counter));
      if (charges.length >= COUNTERS_PER_ROUND || parts >= PARTS_PER_ROUND) break;
    }
    return charges.length > 0 ? this.send(charges) : parts > 0;
  }

  private take(counter: Counter): LateCharge[] {
    this.expire(counter);
    const charge = this.unsent.take(counter);
    return charge ? [charge] : [];
  }

  private expire(counter: Counter): void {
    // The limit may have been edited since. The units expire under the numbers that admitted them, which the stored
    // counter holds.
    const kept = this.unsent.get(counter)?.counter;
    if (kept) this.report('expired', this.unsent.removeEnded(kept, this.options.clock()));
  }

  private async send(charges: readonly LateCharge[]): Promise<boolean> {
    const partitions = groupBy(charges, ({ counter }) => this.options.counters.partitionOf(counter.callerHash));
    const chunks = [...partitions.values()].flatMap((own) => chunksOf(own, COUNTERS_PER_CALL));
    const work = Promise.all(chunks.map((chunk) => this.call(chunk))).then((results) => results.includes(true));
    this.sending.add(work);
    try {
      return await work;
    } finally {
      this.sending.delete(work);
    }
  }

  private async call(charges: readonly LateCharge[]): Promise<boolean> {
    try {
      const results = await this.options.late.add(charges, this.options.clock());
      charges.forEach((charge, i) => {
        const written = results[i];
        this.report('written', written ?? 0);
        this.report(written === undefined ? 'rejected' : 'expired', unitsOf(charge) - (written ?? 0));
      });
      return true;
    } catch (error) {
      for (const { counter, parts } of charges) {
        for (const { receipt, units } of parts) {
          if (error instanceof NothingChargedError) this.add({ counter, delta: units, receipt });
          else this.report('reply_lost', units);
        }
      }
      return false;
    }
  }
}
