import { LRUCache } from 'lru-cache';
import type { Clock } from '../common/clock.js';
import { definitionOf } from '../store/algorithms/table.js';
import type { Adjustment, Counter, CounterStore } from '../store/counters.js';
import { CounterTable, keyOf } from '../store/memory/counter-table.js';
import { LateReplyError, NothingChargedError, type StoreUnavailableError } from '../store/store.js';
import type { Demand } from './demand.js';
import { refundOf, usagesOf, type Usage } from './usage.js';
import { WriteBack, type WriteBackObserver } from './write-back.js';

const MAX_COUNTERS = 50_000;

interface LastSeenUsage {
  used: number;
  atMs: number;
  /** The time at which all of that usage will have expired. */
  untilMs: number;
  /** Whether the local counter has been started from it. */
  applied: boolean;
}

/** Counts in this process while the store is unavailable, starting from the usage that it last saw in the store. */
export class LocalFallback {
  private readonly lastSeen = new LRUCache<string, LastSeenUsage>({ max: MAX_COUNTERS });
  private readonly table: CounterTable;
  /** The store may have made the charges of these usages before its reply was lost. */
  private readonly maybeCharged = new WeakMap<Usage, StoreUnavailableError>();
  private readonly queued = new WeakSet<Usage>();
  readonly writeBack: WriteBack | undefined;

  constructor(
    counters: CounterStore,
    private readonly clock: Clock,
    observer: WriteBackObserver | undefined,
  ) {
    this.table = new CounterTable(clock, { maxEntries: MAX_COUNTERS, whenFull: 'evict' });
    this.writeBack = counters.late && new WriteBack({ counters, late: counters.late, clock, observer });
  }

  remember(usages: readonly Usage[]): void {
    const atMs = this.clock();
    for (const { counter, used, resetAtMs, nowMs } of usages) {
      // The store does not say whose its seats are, so a local copy of them could never be freed.
      if (counter.seat !== undefined) continue;
      // The store does not say when each unit of a sliding log was spent, so all are taken as spent just now.
      const untilMs =
        atMs + (definitionOf(counter.algorithm).unitsExpireSeparately ? counter.windowMs : resetAtMs - nowMs);
      const key = keyOf(counter);
      const seen = this.lastSeen.get(key);
      if (seen === undefined) {
        this.lastSeen.set(key, { used, atMs, untilMs, applied: false });
        continue;
      }
      // The entry is updated in place. A new object would live until the caller's next request, which is long enough to
      // be promoted to V8's old generation.
      seen.used = used;
      seen.atMs = atMs;
      seen.untilMs = untilMs;
      seen.applied = false;
    }
  }

  /**
   * Remembers the result of a dry run, except for counters that are already being counted locally. A store that refuses
   * writes still answers dry runs, and its answer must not restart those counts.
   */
  refresh(usages: readonly Usage[]): void {
    this.remember(usages.filter(({ counter }) => this.lastSeen.peek(keyOf(counter))?.applied === false));
  }

  charge(demands: readonly Demand[], dryRun: boolean, failure: StoreUnavailableError): Usage[] {
    const debits = demands.map((demand) => {
      this.startFromLastSeen(demand.counter);
      const { limit, cost, counter, overdraws } = demand;
      const alwaysAllowed = limit.onStoreFailure === 'Allow' && (overdraws || cost <= counter.capacity);
      return alwaysAllowed ? { ...demand, enforced: false } : demand;
    });
    const result = this.table.charge({ debits, nonce: undefined, dryRun });
    const spending = result.outcome === 'admitted' && !dryRun;
    const usages = usagesOf(debits, result, true, dryRun).map((usage) => {
      const { counter, cost, receipt } = usage;
      const passedUncounted = spending && usage.result === 'allowed' && cost > 0 && receipt === 0;
      return passedUncounted ? { ...usage, ...this.table.overspend(counter, cost) } : usage;
    });
    if (!(failure instanceof NothingChargedError)) for (const usage of usages) this.maybeCharged.set(usage, failure);
    return usages;
  }

  /** Queues the locally counted units for write-back. Call it once all of a request's limits have admitted it. */
  commit(usages: readonly Usage[]): void {
    for (const usage of usages) {
      if (!usage.local || usage.receipt === 0 || usage.counter.seat !== undefined) continue;
      const failure = this.maybeCharged.get(usage);
      if (failure === undefined) this.queueForWriteBack(usage);
      else void this.queueIfNotCharged(usage, failure);
    }
  }

  giveBack(usages: readonly Usage[]): void {
    for (const usage of usages) {
      if (!usage.local || usage.receipt === 0) continue;
      this.table.adjust(refundOf(usage));
      this.maybeCharged.delete(usage);
      if (this.queued.delete(usage)) this.writeBack?.subtract(refundOf(usage));
    }
  }

  /** Frees or renews a seat here too, so that the local count follows the access log. */
  updateSeat(update: Adjustment): void {
    this.table.adjust(update);
  }

  private queueForWriteBack(usage: Usage): void {
    const { counter, cost, receipt, resetAtMs } = usage;
    this.queued.add(usage);
    const { writesBackOnePart } = definitionOf(counter.algorithm);
    this.writeBack?.add({ counter, delta: cost, receipt: writesBackOnePart ? resetAtMs : receipt });
  }

  private async queueIfNotCharged(usage: Usage, failure: StoreUnavailableError): Promise<void> {
    const notCharged = failure instanceof LateReplyError && (await failure.provesNothingCharged);
    // The charge may have been refunded during the wait.
    if (!this.maybeCharged.delete(usage)) return;
    if (notCharged) this.queueForWriteBack(usage);
    else this.writeBack?.report('reply_lost', usage.cost);
  }

  private startFromLastSeen(counter: Counter): void {
    const seen = this.lastSeen.get(keyOf(counter));
    if (seen === undefined || seen.applied) return;
    seen.applied = true;
    // A store that refuses writes can still be read, but the usage that it shows lacks the unsent units.
    const unsent = this.writeBack?.unsentUnits(counter) ?? 0;
    this.table.forget(counter);
    if (this.clock() < seen.untilMs) this.table.adjust({ counter, delta: seen.used, receipt: 0 }, seen.atMs);
    this.table.adjust({ counter, delta: unsent, receipt: 0 });
  }
}
