import { setTimeout as sleep } from 'node:timers/promises';
import { getOrCreate } from '../common/collections.js';
import type { CounterStore } from '../store/counters.js';
import type { Amendment } from '../store/history.js';
import { StoreUnavailableError } from '../store/store.js';
import { KEEP_USED_TICKETS_MS, type Ticket } from './ticket.js';

const MAX_TICKETS = 50_000;
const TICKETS_PER_CALL = 64;
const RETRY_MS = 100;

interface Deferred {
  readonly number: number;
  /** The ticket's expiry, on the clock of `performance.now()`. After it, the store may forget that it was used. */
  readonly expiresAtMs: number;
  readonly amendments: readonly Amendment[];
}

export interface DeferredOutcomes {
  settle(amendments: readonly Amendment[]): Promise<void>;
  drop(reason: 'full' | 'reply_lost' | 'rejected', amendments: readonly Amendment[]): void;
}

/** Holds the true costs that came while the store was away, until their tickets can be marked as used. */
export class DeferredSettlements {
  private readonly bySeries = new Map<string, Deferred[]>();
  private count = 0;
  private running = false;

  constructor(
    private readonly counters: CounterStore,
    private readonly outcomes: DeferredOutcomes,
  ) {}

  get size(): number {
    return this.count;
  }

  /** Returns the amendments of the tickets that still wait. */
  waiting(): Amendment[] {
    return [...this.bySeries.values()].flat().flatMap(({ amendments }) => amendments);
  }

  add({ series, number, expiresAtMs }: Ticket, amendments: readonly Amendment[], nowMs: number): void {
    if (amendments.length === 0) return;
    if (this.count >= MAX_TICKETS) return this.outcomes.drop('full', amendments);
    this.count++;
    const deferred = { number, expiresAtMs: performance.now() + expiresAtMs - nowMs, amendments };
    getOrCreate(this.bySeries, series, () => []).push(deferred);
    if (!this.running) void this.run();
  }

  /** Settles a few tickets of each series, and returns true if it made progress. */
  async round(): Promise<boolean> {
    let progressed = false;
    for (const [series, waiting] of this.bySeries) {
      if (this.counters.late?.canAdd(series) === false) continue;
      const taken = waiting.splice(0, TICKETS_PER_CALL);
      if (waiting.length === 0) this.bySeries.delete(series);
      if (await this.settle(series, taken)) {
        this.count -= taken.length;
        progressed = true;
      } else {
        // The series goes last, so that one which always fails does not hold up the others.
        const rest = this.bySeries.get(series) ?? [];
        this.bySeries.delete(series);
        this.bySeries.set(series, [...taken, ...rest]);
        break;
      }
    }
    return progressed;
  }

  private async run(): Promise<void> {
    this.running = true;
    let progressed = false;
    while (this.count > 0) {
      if (!progressed) await sleep(RETRY_MS, undefined, { ref: false });
      progressed = await this.round();
    }
    this.running = false;
  }

  private async settle(series: string, tickets: readonly Deferred[]): Promise<boolean> {
    const numbers = tickets.map(({ number }) => number);
    let firstUses: boolean[];
    try {
      firstUses = await this.counters.markTicketsUsed(series, numbers, KEEP_USED_TICKETS_MS);
    } catch (error) {
      if (error instanceof StoreUnavailableError) return false;
      throw error;
    }
    const settled = tickets.flatMap(({ expiresAtMs, amendments }, i) => {
      const expired = performance.now() >= expiresAtMs;
      if (firstUses[i] && !expired) return amendments;
      // A ticket that is already marked may owe that to an earlier call whose reply was lost.
      this.outcomes.drop(expired ? 'rejected' : 'reply_lost', amendments);
      return [];
    });
    await this.outcomes.settle(settled);
    return true;
  }
}
