import type { Clock } from '../../common/clock.js';
import { itemAt } from '../../common/collections.js';
import { entryOf, ONE_REFUSAL, unitsChange } from '../billing-date.js';
import type { Adjustment, Charge, ChargeResult, Counter, CounterStore, Nonce } from '../counters.js';
import type { Amendment } from '../history.js';
import { StoreUnavailableError } from '../store.js';
import { CounterTable } from './counter-table.js';
import { ExpiringMap } from './expiring-map.js';
import { MemoryHistory } from './memory-history.js';

const MAX_TICKET_SERIES = 20_000;

/** Turns a throw into a rejection, as callers of a store expect. */
function asPromise<T>(work: () => T): Promise<T> {
  return new Promise((resolve) => resolve(work()));
}

/** Returns what a charge with this result adds to its callers' histories. */
function entriesOf({ debits, provisional }: Charge, { outcome, nowMs, statuses }: ChargeResult): Amendment[] {
  return debits.flatMap(({ counter, cost, billing }, i) => {
    if (billing === undefined || outcome === 'replayed' || (outcome === 'refused' && provisional)) return [];
    const change = outcome === 'refused' ? ONE_REFUSAL : unitsChange(billing, cost);
    return entryOf(billing, { counter, nowMs, resetAtMs: itemAt(statuses, i).resetAtMs }, change);
  });
}

export class MemoryCounters implements CounterStore {
  readonly history: MemoryHistory;
  private readonly table: CounterTable;
  private readonly usedTickets = new ExpiringMap<{ usedBits: bigint; expiresAtMs: number }>(MAX_TICKET_SERIES);

  constructor(
    private readonly clock: Clock,
    maxEntries: number,
  ) {
    this.table = new CounterTable(clock, { maxEntries, whenFull: 'refuse' });
    this.history = new MemoryHistory(clock, maxEntries);
  }

  partitionOf(): number {
    return 0;
  }

  charge(charge: Charge): Promise<ChargeResult> {
    return asPromise(() => {
      if (charge.dryRun || charge.debits.every(({ billing }) => billing === undefined))
        return this.table.charge(charge);
      // A dry run shows what room the history needs, so that a full store fails before anything is spent.
      const nowMs = this.clock();
      const entries = entriesOf(charge, this.table.charge({ ...charge, dryRun: true }, nowMs));
      this.history.makeRoom(entries);
      const result = this.table.charge(charge, nowMs);
      for (const entry of entries) this.history.apply(entry);
      return result;
    });
  }

  giveBack(refunds: readonly Adjustment[], nonce: Nonce | undefined): Promise<number[]> {
    if (nonce) this.table.forget(nonce);
    return this.adjust(refunds);
  }

  adjust(adjustments: readonly Adjustment[]): Promise<number[]> {
    return asPromise(() => adjustments.map((adjustment) => this.table.adjust(adjustment)));
  }

  reset(counters: readonly Counter[]): Promise<void> {
    return asPromise(() => counters.forEach((counter) => this.table.forget(counter)));
  }

  leaseEndOf(counter: Counter): Promise<number | undefined> {
    return asPromise(() => this.table.leaseEndOf(counter));
  }

  markTicketsUsed(series: string, numbers: readonly number[], keepMs: number): Promise<boolean[]> {
    return asPromise(() => {
      const nowMs = this.clock();
      const stored = this.usedTickets.get(series);
      if (!stored && !this.usedTickets.hasRoomFor(1, nowMs)) {
        throw new StoreUnavailableError('the in-process store has no room for more tickets');
      }
      let usedBits = stored?.usedBits ?? 0n;
      const firstUses = numbers.map((number) => {
        const before = usedBits;
        usedBits |= 1n << BigInt(number);
        return usedBits !== before;
      });
      this.usedTickets.set(series, { usedBits, expiresAtMs: nowMs + keepMs });
      return firstUses;
    });
  }
}
