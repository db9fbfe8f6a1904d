import type { Clock } from '../../common/clock.js';
import { itemAt } from '../../common/collections.js';
import { MAX_USED, type OpenCounter, type Stored } from '../algorithms/algorithm.js';
import type { Seats } from '../algorithms/concurrency.js';
import { definitionOf } from '../algorithms/table.js';
import type { Adjustment, Charge, ChargeResult, Counter, Nonce, CounterStatus } from '../counters.js';
import { StoreUnavailableError } from '../store.js';
import { ExpiringMap } from './expiring-map.js';

export interface CounterTableOptions {
  readonly maxEntries: number;
  /** With `refuse` a full table throws, and every count stays exact. With `evict` it forgets another counter. */
  readonly whenFull: 'refuse' | 'evict';
}

export function keyOf({ callerHash, id }: Counter | Nonce): string {
  return `${callerHash}:${id}`;
}

/** Holds counters and nonces in this process. It must give the same results as `charge.lua` and `adjust.lua`. */
export class CounterTable {
  private readonly entries: ExpiringMap<Stored>;

  constructor(
    private readonly clock: Clock,
    private readonly options: CounterTableOptions,
  ) {
    this.entries = new ExpiringMap(options.maxEntries);
  }

  charge({ debits, nonce, dryRun }: Charge, nowMs = this.clock()): ChargeResult {
    if (!dryRun) {
      const written = debits.filter(({ cost }) => cost > 0).map(({ counter }) => counter);
      this.makeRoom(nonce ? [...written, nonce] : written, nowMs);
    }
    const counters = debits.map(({ counter }) => this.open(counter, nowMs));
    const excesses = debits.map(({ counter, cost, overdraws }, i) =>
      cost === 0 || overdraws ? 0 : itemAt(counters, i).used + cost - counter.capacity,
    );
    let outcome: ChargeResult['outcome'] = 'admitted';
    if (debits.some(({ enforced }, i) => enforced && itemAt(excesses, i) > 0)) outcome = 'refused';
    if (nonce && (this.entries.get(keyOf(nonce))?.expiresAtMs ?? 0) > nowMs) outcome = 'replayed';

    const spending = outcome === 'admitted' && !dryRun;
    if (nonce && spending) this.entries.set(keyOf(nonce), { expiresAtMs: nowMs + nonce.keepMs });
    const statuses = debits.map(({ counter, cost }, i): CounterStatus => {
      const open = itemAt(counters, i);
      const excess = itemAt(excesses, i);
      const fits = excess <= 0;
      const units = Math.min(cost, MAX_USED - open.used);
      const receipt = spending && fits && units > 0 ? open.spend(units) : 0;
      if (receipt === 0 && !dryRun) open.keepEdit?.();
      const retryAtMs = fits || cost > counter.capacity ? 0 : open.retryAtMs(excess);
      return { fits, used: open.used, resetAtMs: open.resetAtMs(), retryAtMs, receipt };
    });
    return { outcome, nowMs, statuses };
  }

  adjust({ counter, delta, receipt }: Adjustment, nowMs = this.clock()): number {
    const open = this.open(counter, nowMs, true);
    if (delta < 0) return 0 - open.refund(-delta, receipt);
    const amount = Math.min(delta, MAX_USED - open.used);
    if (amount === 0) return 0;
    this.makeRoom([counter], nowMs);
    open.spend(amount);
    return amount;
  }

  /** Charges the amount whether or not it fits. */
  overspend(counter: Counter, amount: number): Pick<CounterStatus, 'receipt' | 'resetAtMs'> {
    const nowMs = this.clock();
    this.makeRoom([counter], nowMs);
    const open = this.open(counter, nowMs);
    const receipt = open.used + amount > MAX_USED ? 0 : open.spend(amount);
    return { receipt, resetAtMs: open.resetAtMs() };
  }

  leaseEndOf(counter: Counter): number | undefined {
    return (this.entries.get(keyOf(counter)) as Seats | undefined)?.leaseEndsMs.get(counter.seat ?? 0);
  }

  forget(entry: Counter | Nonce): void {
    this.entries.delete(keyOf(entry));
  }

  private open(counter: Counter, nowMs: number, isAdjustment = false): OpenCounter {
    const key = keyOf(counter);
    const save = (state: Stored): void => this.entries.set(key, state);
    return definitionOf(counter.algorithm).open(counter, nowMs, this.entries.get(key), save, isAdjustment);
  }

  private makeRoom(wanted: readonly (Counter | Nonce)[], nowMs: number): void {
    const missing = wanted.filter((entry) => this.entries.get(keyOf(entry)) === undefined).length;
    if (!this.entries.hasRoomFor(missing, nowMs) && this.options.whenFull === 'refuse') {
      throw new StoreUnavailableError(`the in-process store is full (${this.options.maxEntries} entries)`);
    }
  }
}
