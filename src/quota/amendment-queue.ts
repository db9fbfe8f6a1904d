import { setTimeout as sleep } from 'node:timers/promises';
import { chunksOf, groupBy } from '../common/collections.js';
import type { CounterStore } from '../store/counters.js';
import type { Amendment } from '../store/history.js';
import { NothingChargedError } from '../store/store.js';
import { DeferredSettlements } from './deferred-settlements.js';

const MAX_QUEUED = 50_000;
const RETRY_MS = 100;
/** A round looks at no more amendments than this, which keeps it cheap while the store is unavailable. */
const SEEN_PER_ROUND = 500;
/** A round sends little, because checks wait behind it and a lost connection leaves all that it sent in doubt. */
const SENT_PER_ROUND = 64;
const SENT_PER_CALL = 16;
/** A settlement waits this long for its reservation, which another replica may still be writing back. */
const AWAIT_ENTRY_MS = 60_000;

/**
 * Units may be missing from a bill if there was no room to queue them, if their call may or may not have run, or if the
 * store no longer has their period.
 */
export const UNBILLED_REASONS = ['full', 'reply_lost', 'rejected'] as const;
export type UnbilledReason = (typeof UNBILLED_REASONS)[number];
export type UnbilledObserver = (reason: UnbilledReason, units: number) => void;

export interface QueuedAmendment extends Amendment {
  /** The day that it changes may not be stored yet. */
  readonly awaitsEntry?: true;
  /** When that wait ends, on the clock of `performance.now()`. It is set when the day is first missed. */
  readonly giveUpAtMs?: number;
}

function isRefund({ used, unsettled, refused }: QueuedAmendment): boolean {
  return used <= 0 && unsettled <= 0 && refused === 0;
}

function unitsOf({ used, unsettled }: QueuedAmendment): number {
  return Math.abs(used === 0 ? unsettled : used);
}

/** Amendments with the same key have the same effect when they are added up. */
function keyOf(amendment: QueuedAmendment): string {
  const { name, counter, date, request } = amendment;
  const kind = request ? `new ${request.plan}` : `${isRefund(amendment)} ${amendment.awaitsEntry}`;
  return `${name} ${counter.callerHash} ${counter.id} ${counter.limit} ${date.toMs} ${date.dayFromMs} ${kind}`;
}

function sumOf(a: QueuedAmendment, b: QueuedAmendment): QueuedAmendment {
  const latest = (a.request?.atMs ?? 0) > (b.request?.atMs ?? 0) ? a : b;
  return { ...latest, used: a.used + b.used, unsettled: a.unsettled + b.unsettled, refused: a.refused + b.refused };
}

/**
 * Sends amendments to the store, and keeps them while it is away. One that may have arrived is sent again only if it is
 * a refund, so that doubt never raises a bill.
 */
export class AmendmentQueue {
  readonly deferred: DeferredSettlements;
  private readonly queued = new Map<string, QueuedAmendment>();
  private readonly sending = new Set<Promise<unknown>>();
  private cursor = this.queued.entries();
  private running = false;

  constructor(
    private readonly counters: CounterStore,
    private readonly observer: UnbilledObserver | undefined,
    private readonly maxQueued = MAX_QUEUED,
  ) {
    this.deferred = new DeferredSettlements(counters, {
      settle: (amendments) => this.post(amendments),
      drop: (reason, amendments) => amendments.forEach(({ used }) => this.report(reason, used)),
    });
  }

  /** Resolves when each amendment has been applied, queued or counted as unbilled. It never rejects. */
  async post(amendments: readonly QueuedAmendment[]): Promise<void> {
    const byReach = groupBy(amendments, (amendment) => this.canSend(amendment));
    for (const amendment of byReach.get(false) ?? []) this.enqueue(amendment);
    await this.send(byReach.get(true) ?? []);
  }

  report(reason: UnbilledReason, units: number): void {
    if (units > 0) this.observer?.(reason, units);
  }

  /** Sends what it can within the time, drops the rest, and returns how many units that was. */
  async close(withinMs: number): Promise<number> {
    const deadlineMs = performance.now() + withinMs;
    while (this.queued.size + this.sending.size + this.deferred.size > 0 && performance.now() < deadlineMs) {
      if (!(await this.round()) && !(await this.deferred.round())) await sleep(RETRY_MS / 10);
    }
    const left = [...this.queued.values(), ...this.deferred.waiting()];
    this.queued.clear();
    // A true cost stands in for its reservation, so the two are not added up.
    const sumOfAll = (units: (amendment: Amendment) => number): number =>
      left.reduce((sum, one) => sum + units(one), 0);
    return (
      sumOfAll(({ used }) => Math.abs(used)) +
      Math.max(
        0,
        sumOfAll(({ unsettled }) => unsettled),
      )
    );
  }

  private canSend({ counter }: QueuedAmendment): boolean {
    return this.counters.late?.canAdd(counter.callerHash) ?? true;
  }

  private enqueue(amendment: QueuedAmendment): void {
    const key = keyOf(amendment);
    const known = this.queued.get(key);
    // Refunds have room beyond the bound, because one that is dropped leaves a bill too high.
    const room = isRefund(amendment) ? 2 * this.maxQueued : this.maxQueued;
    if (known === undefined && this.queued.size >= room) return this.report('full', unitsOf(amendment));
    this.queued.set(key, known ? sumOf(known, amendment) : amendment);
    if (!this.running) void this.run();
  }

  private async run(): Promise<void> {
    this.running = true;
    let progressed = false;
    while (this.queued.size > 0) {
      if (!progressed) await sleep(RETRY_MS, undefined, { ref: false });
      progressed = await this.round();
    }
    this.running = false;
  }

  /** Goes on from where the last round stopped, so that one shard's outage does not hold up the others. */
  private async round(): Promise<boolean> {
    const taken: QueuedAmendment[] = [];
    const toSee = Math.min(SEEN_PER_ROUND, this.queued.size);
    for (let seen = 0; seen < toSee && taken.length < SENT_PER_ROUND; seen++) {
      const entry = this.cursor.next().value ?? (this.cursor = this.queued.entries()).next().value;
      if (entry === undefined || !this.canSend(entry[1])) continue;
      this.queued.delete(entry[0]);
      taken.push(entry[1]);
    }
    return this.send(taken);
  }

  /** Returns true if it made progress. */
  private async send(amendments: readonly QueuedAmendment[]): Promise<boolean> {
    const partitions = groupBy(amendments, ({ counter }) => this.counters.partitionOf(counter.callerHash));
    const chunks = [...partitions.values()].flatMap((own) => chunksOf(own, SENT_PER_CALL));
    const work = Promise.all(chunks.map((chunk) => this.call(chunk)));
    this.sending.add(work);
    const answered = await work;
    this.sending.delete(work);
    return answered.includes(true);
  }

  private async call(amendments: readonly QueuedAmendment[]): Promise<boolean> {
    try {
      const applied = await this.counters.history.amend(amendments);
      amendments.forEach((amendment, i) => {
        if (applied[i]) return;
        const { awaitsEntry, giveUpAtMs = performance.now() + AWAIT_ENTRY_MS } = amendment;
        if (awaitsEntry && performance.now() < giveUpAtMs) this.enqueue({ ...amendment, giveUpAtMs });
        else if (!isRefund(amendment)) this.report('rejected', unitsOf(amendment));
      });
      return applied.includes(true) || amendments.every(({ awaitsEntry }) => !awaitsEntry);
    } catch (error) {
      const mayHaveRun = !(error instanceof NothingChargedError);
      for (const amendment of amendments) {
        if (mayHaveRun) this.report('reply_lost', unitsOf(amendment));
        if (!mayHaveRun || isRefund(amendment)) this.enqueue(amendment);
      }
      return false;
    }
  }
}
