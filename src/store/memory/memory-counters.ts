import type { Clock } from '../../common/clock.js';
import type { Adjustment, Charge, ChargeResult, Counter, CounterStore, Nonce } from '../counters.js';
import { StoreUnavailableError } from '../store.js';
import { CounterTable } from './counter-table.js';
import { ExpiringMap } from './expiring-map.js';

const MAX_TICKET_SERIES = 20_000;

/** Turns a throw into a rejection, as callers of a store expect. */
function asPromise<T>(work: () => T): Promise<T> {
  return new Promise((resolve) => resolve(work()));
}

export class MemoryCounters implements CounterStore {
  private readonly table: CounterTable;
  private readonly usedTickets = new ExpiringMap<{ usedBits: bigint; expiresAtMs: number }>(MAX_TICKET_SERIES);

  constructor(
    private readonly clock: Clock,
    maxEntries: number,
  ) {
    this.table = new CounterTable(clock, { maxEntries, whenFull: 'refuse' });
  }

  partitionOf(): number {
    return 0;
  }

  charge(charge: Charge): Promise<ChargeResult> {
    return asPromise(() => this.table.charge(charge));
  }

  async giveBack(refunds: readonly Adjustment[], nonce: Nonce | undefined): Promise<void> {
    if (nonce) this.table.forget(nonce);
    await this.adjust(refunds);
  }

  adjust(adjustments: readonly Adjustment[]): Promise<number[]> {
    return asPromise(() => adjustments.map((adjustment) => this.table.adjust(adjustment)));
  }

  reset(counters: readonly Counter[]): Promise<void> {
    return asPromise(() => counters.forEach((counter) => this.table.forget(counter)));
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
