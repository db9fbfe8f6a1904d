import { LRUCache } from 'lru-cache';
import type { Clock } from '../common/clock.js';
import { definitionOf } from '../store/algorithms/table.js';
import type { Counter, CounterStore } from '../store/counters.js';
import { CounterTable, keyOf } from '../store/memory/counter-table.js';
import { LateReplyError, NothingChargedError, type StoreUnavailableError } from '../store/store.js';
import type { Demand } from './demand.js';
import { refundOf, usagesOf, type Usage } from './usage.js';
import { WriteBack, type WriteBackObserver } from './write-back.js';

const MAX_COUNTERS = 50_000;

interface Sighting {
  used: number;
  atMs: number;
  /** When all of that usage is back. */
  untilMs: number;
  /** Whether the local counter has been started from it. */
  applied: boolean;
}

/** Counts in this process while the store is away, from the usage that it last saw there. */
export class LocalFallback {
  private readonly sightings = new LRUCache<string, Sighting>({ max: MAX_COUNTERS });
  private readonly table: CounterTable;
  /** Usages whose charge the store may have made before its reply was lost. */
  private readonly inDoubt = new WeakMap<Usage, StoreUnavailableError>();
  private readonly owed = new WeakSet<Usage>();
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
      // We do not know when each unit of a sliding log was spent, so we take them all as spent just now.
      const untilMs = atMs + (definitionOf(counter.algorithm).unitsExpireSeparately ? counter.windowMs : resetAtMs - nowMs);
      const key = keyOf(counter);
      const sighting = this.sightings.get(key);
      if (sighting === undefined) {
        this.sightings.set(key, { used, atMs, untilMs, applied: false });
        continue;
      }
      // In place: a new object would live until its caller's next request, long enough to burden the old heap.
      sighting.used = used;
      sighting.atMs = atMs;
      sighting.untilMs = untilMs;
      sighting.applied = false;
    }
  }

  /** For a dry run, which a store that refuses writes still answers: it must not restart a count that is under way. */
  refresh(usages: readonly Usage[]): void {
    this.remember(usages.filter(({ counter }) => this.sightings.peek(keyOf(counter))?.applied === false));
  }

  charge(demands: readonly Demand[], dryRun: boolean, failure: StoreUnavailableError): Usage[] {
    const debits = demands.map((demand) => {
      this.startFromSighting(demand.counter);
      const waived = demand.limit.onStoreFailure === 'Allow' && demand.cost <= demand.counter.capacity;
      return waived ? { ...demand, enforced: false } : demand;
    });
    const result = this.table.charge({ debits, nonce: undefined, dryRun });
    const spending = result.outcome === 'admitted' && !dryRun;
    const usages = usagesOf(debits, result, true).map((usage) => {
      const { counter, cost, receipt } = usage;
      const passedUncounted = spending && usage.result === 'allowed' && cost > 0 && receipt === 0;
      return passedUncounted ? { ...usage, ...this.table.overspend(counter, cost) } : usage;
    });
    if (!(failure instanceof NothingChargedError)) for (const usage of usages) this.inDoubt.set(usage, failure);
    return usages;
  }

  /** Call it once all of a request's limits have admitted it: what was counted here is then owed to the store. */
  commit(usages: readonly Usage[]): void {
    for (const usage of usages) {
      if (!usage.local || usage.receipt === 0) continue;
      const failure = this.inDoubt.get(usage);
      if (failure === undefined) this.owe(usage);
      else void this.oweIfNotCharged(usage, failure);
    }
  }

  giveBack(usages: readonly Usage[]): void {
    for (const usage of usages) {
      if (!usage.local || usage.receipt === 0) continue;
      this.table.adjust(refundOf(usage));
      this.inDoubt.delete(usage);
      if (this.owed.delete(usage)) this.writeBack?.subtract(refundOf(usage));
    }
  }

  private owe(usage: Usage): void {
    const { counter, cost, receipt, resetAtMs } = usage;
    this.owed.add(usage);
    const { writesBackOnePart } = definitionOf(counter.algorithm);
    this.writeBack?.add({ counter, delta: cost, receipt: writesBackOnePart ? resetAtMs : receipt });
  }

  private async oweIfNotCharged(usage: Usage, failure: StoreUnavailableError): Promise<void> {
    const notCharged = failure instanceof LateReplyError && (await failure.provesNothingCharged);
    // It may have been given back meanwhile.
    if (!this.inDoubt.delete(usage)) return;
    if (notCharged) this.owe(usage);
    else this.writeBack?.report('reply_lost', usage.cost);
  }

  private startFromSighting(counter: Counter): void {
    const sighting = this.sightings.get(keyOf(counter));
    if (sighting === undefined || sighting.applied) return;
    sighting.applied = true;
    // A store that refuses writes can be read, and what it shows then lacks these.
    const unsent = this.writeBack?.unsent(counter) ?? 0;
    this.table.forget(counter);
    if (this.clock() < sighting.untilMs)
      this.table.adjust({ counter, delta: sighting.used, receipt: 0 }, sighting.atMs);
    this.table.adjust({ counter, delta: unsent, receipt: 0 });
  }
}
