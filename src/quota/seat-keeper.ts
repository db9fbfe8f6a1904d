import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { chunksOf, groupBy } from '../common/collections.js';
import type { Adjustment, Counter } from '../store/counters.js';
import { StoreUnavailableError, type Store } from '../store/store.js';
import type { LocalFallback } from './local-fallback.js';
import { readSeatTicket, writeSeatTicket } from './seat-ticket.js';
import type { Usage } from './usage.js';

/** The most updates that may be on their way to the store, or waiting for it. */
const MAX_PENDING = 20_000;
/** A small number keeps each Redis script short, which matters because checks wait behind it. */
const UPDATES_PER_CALL = 32;
const RETRY_MS = 200;
/** A round sends no more than this again, which keeps it cheap while the store is unavailable. */
const RETRIES_PER_ROUND = 512;
const [FREE, RENEW] = [-1, 1];

export const SEAT_RESULTS = ['freed', 'already_free', 'renewed', 'invalid_ticket', 'dropped'] as const;
export type SeatResult = (typeof SEAT_RESULTS)[number];

/** What an access log entry says of a request that holds seats. */
export interface SeatReport {
  readonly ticket: string;
  readonly ended: boolean;
}

interface Update extends Adjustment {
  /** By this time, on the clock of `performance.now()`, the lease has freed the seat anyway. */
  readonly giveUpAtMs: number;
}

export function holdsSeat({ counter, receipt }: Usage): boolean {
  return counter.seat !== undefined && receipt !== 0;
}

/** Frees and renews the seats of Concurrency limits, whichever replica gave them out. */
export class SeatKeeper {
  onResult: ((result: SeatResult) => void) | undefined;
  /** Signs tickets until the store has given its key, so that at least this replica can free their seats. */
  private readonly ownKey = randomBytes(32).toString('base64url');
  private unsent: Update[] = [];
  private readonly toRetry: Update[] = [];
  private isRetrying = false;
  private sending: Promise<void> | undefined;
  private pending = 0;

  constructor(
    private readonly store: Store,
    private readonly fallback: LocalFallback,
  ) {}

  /** Returns `undefined` if the request holds no seat. */
  ticketFor(usages: readonly Usage[], key: string | undefined): string | undefined {
    if (!usages.some(holdsSeat)) return undefined;
    const seats = usages.filter(holdsSeat).map(({ counter }) => counter);
    return writeSeatTicket(seats, key ?? this.ownKey);
  }

  /** Resolves when the store has been tried once. */
  report(reports: readonly SeatReport[], key: string | undefined): Promise<void> {
    for (const { ticket, ended } of reports) {
      const seats = readSeatTicket(ticket, key ?? this.ownKey) ?? readSeatTicket(ticket, this.ownKey);
      if (seats === undefined) this.onResult?.('invalid_ticket');
      for (const seat of seats ?? []) this.add(seat, ended ? FREE : RENEW);
    }
    return this.sendSoon();
  }

  /** Resolves when the store has been tried once. */
  free(seats: readonly Counter[]): Promise<void> {
    for (const seat of seats) this.add(seat, FREE);
    return this.sendSoon();
  }

  /** Waits, for at most this long, for the updates that the store has not taken yet. */
  async close(withinMs: number): Promise<void> {
    const deadlineMs = performance.now() + withinMs;
    while (this.pending > 0 && performance.now() < deadlineMs) await sleep(10);
  }

  private add(counter: Counter, delta: number): void {
    const update = { counter, delta, receipt: 0, giveUpAtMs: performance.now() + counter.windowMs };
    // Even the in-process store leaves seats to the fallback, when it is full.
    if (this.store.shared || delta === FREE) this.fallback.updateSeat(update);
    if (this.pending >= MAX_PENDING) return this.onResult?.('dropped');
    this.pending++;
    this.unsent.push(update);
  }

  /** The updates of one turn of the event loop share their calls, and reach the store in the order that they came. */
  private sendSoon(): Promise<void> {
    return (this.sending ??= new Promise((resolve) => setImmediate(resolve)).then(() => {
      const updates = this.unsent;
      [this.unsent, this.sending] = [[], undefined];
      return this.send(updates);
    }));
  }

  private async send(updates: readonly Update[]): Promise<void> {
    const partitions = groupBy(updates, ({ counter }) => this.store.counters.partitionOf(counter.callerHash));
    const chunks = [...partitions.values()].flatMap((own) => chunksOf(own, UPDATES_PER_CALL));
    await Promise.all(chunks.map((chunk) => this.call(chunk)));
  }

  private async call(updates: readonly Update[]): Promise<void> {
    try {
      for (const change of await this.store.counters.adjust(updates))
        this.finish(change > 0 ? 'renewed' : change < 0 ? 'freed' : 'already_free');
    } catch (error) {
      for (const update of updates) {
        // A renewal is not sent again: it could overtake the request's end, and the next one is seconds away.
        const retries =
          error instanceof StoreUnavailableError && update.delta === FREE && performance.now() < update.giveUpAtMs;
        if (retries) this.toRetry.push(update);
        else this.finish('dropped');
      }
      if (!this.isRetrying) void this.retry();
    }
  }

  private async retry(): Promise<void> {
    this.isRetrying = true;
    for (let progressed = false; this.toRetry.length > 0;) {
      if (!progressed) await sleep(RETRY_MS, undefined, { ref: false });
      const updates = this.toRetry.splice(0, RETRIES_PER_ROUND);
      const left = this.toRetry.length;
      await this.send(updates);
      progressed = this.toRetry.length === left;
    }
    this.isRetrying = false;
  }

  private finish(result: SeatResult): void {
    this.pending--;
    this.onResult?.(result);
  }
}
