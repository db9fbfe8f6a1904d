import { setTimeout as sleep } from 'node:timers/promises';
import type { Clock } from '../common/clock.js';
import { chunksOf, groupBy } from '../common/collections.js';
import type { Adjustment, Counter, CounterStore, LateCharge, LateCharges } from '../store/counters.js';
import { NothingChargedError } from '../store/store.js';
import { Arrears, unitsOf, type ArrearsBounds } from './unsent-charges.js';

const BOUNDS: ArrearsBounds = { counters: 50_000, parts: 200_000 };
const RETRY_MS = 100;
/** What one round looks at, which keeps it cheap while the store is away. */
const COUNTERS_SEEN_PER_ROUND = 500;
/** What one round sends. Checks wait behind it, and a lost connection leaves all of it in doubt. */
const COUNTERS_PER_ROUND = 64;
const PARTS_PER_ROUND = 2048;
const COUNTERS_PER_CALL = 16;

/** Why units were dropped: no room, a call that may have run, or a counter that Redis cannot read. */
export const DROP_REASONS = ['full', 'reply_lost', 'rejected'] as const;
export type WriteBackResult = 'written' | 'expired' | (typeof DROP_REASONS)[number];
export type WriteBackObserver = (result: WriteBackResult, units: number) => void;

export interface WriteBackOptions {
  readonly counters: CounterStore;
  readonly late: LateCharges;
  readonly clock: Clock;
  readonly observer: WriteBackObserver | undefined;
  readonly bounds?: ArrearsBounds;
}

/** Adds to the store what this replica admitted without it. Units are sent again only if they surely did not arrive. */
export class WriteBack {
  private readonly arrears: Arrears;
  private readonly sending = new Set<Promise<boolean>>();
  private cursor: Iterator<LateCharge, undefined> | undefined;
  private running = false;

  constructor(private readonly options: WriteBackOptions) {
    this.arrears = new Arrears(options.bounds ?? BOUNDS);
  }

  add({ counter, delta, receipt }: Adjustment): void {
    this.expire(counter);
    if (!this.arrears.add(counter, receipt, delta)) this.report('full', delta);
    if (!this.running) void this.run();
  }

  subtract({ counter, delta, receipt }: Adjustment): void {
    this.arrears.subtract(counter, receipt, -delta);
  }

  /** The units of a counter that still count and have not been sent. */
  unsent(counter: Counter): number {
    this.expire(counter);
    const charge = this.arrears.get(counter);
    return charge ? unitsOf(charge) : 0;
  }

  /** Call it before a charge of these counters. The store runs calls in order, so the charge need not wait for it. */
  sendAhead(debits: readonly { readonly counter: Counter }[]): void {
    if (this.arrears.size === 0) return;
    const owed = debits.filter(
      ({ counter }) => this.arrears.get(counter) && this.options.late.canAdd(counter.callerHash),
    );
    if (owed.length > 0) void this.send(owed.flatMap(({ counter }) => this.take(counter)));
  }

  report(result: WriteBackResult, units: number): void {
    if (units > 0) this.options.observer?.(result, units);
  }

  /** Sends what the store takes within the time, and gives the units that are left, which are dropped. */
  async close(withinMs: number): Promise<number> {
    const deadlineMs = performance.now() + withinMs;
    while (this.arrears.size + this.sending.size > 0 && performance.now() < deadlineMs) {
      if (!(await this.round())) await sleep(RETRY_MS / 10);
    }
    const left = [...this.arrears.all()].flatMap(({ counter }) => this.take(counter));
    return left.reduce((sum, charge) => sum + unitsOf(charge), 0);
  }

  private async run(): Promise<void> {
    this.running = true;
    let progressed = false;
    while (this.arrears.size > 0) {
      if (!progressed) await sleep(RETRY_MS, undefined, { ref: false });
      progressed = await this.round();
    }
    this.cursor = undefined;
    this.running = false;
  }

  /** Goes on from where the last round stopped, so that one shard's outage holds up no other. True if it wrote. */
  private async round(): Promise<boolean> {
    const { counters, late } = this.options;
    const openPartitions = new Map<number, boolean>();
    const charges: LateCharge[] = [];
    let parts = 0;
    for (let seen = 0; seen < COUNTERS_SEEN_PER_ROUND; seen++) {
      const next = (this.cursor ??= this.arrears.all()).next().value;
      if (next === undefined) this.cursor = undefined;
      if (next === undefined && seen === 0 && this.arrears.size > 0) continue;
      if (next === undefined) break;
      const { counter } = next;
      const partition = counters.partitionOf(counter.callerHash);
      if (!openPartitions.has(partition)) openPartitions.set(partition, late.canAdd(counter.callerHash));
      if (!openPartitions.get(partition)) {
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
    const charge = this.arrears.take(counter);
    return charge ? [charge] : [];
  }

  private expire(counter: Counter): void {
    // An edit may have come since, but the units were admitted under the numbers that were kept with them.
    const kept = this.arrears.get(counter)?.counter;
    if (kept) this.report('expired', this.arrears.removeEnded(kept, this.options.clock()));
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
