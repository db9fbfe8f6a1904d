import { itemAt } from '../../common/collections.js';
import type { Demand } from '../../quota/demand.js';
import type { Meter } from '../../quota/meter.js';
import { usageOf, type Usage } from '../../quota/usage.js';
import { keyOf } from '../../store/memory/counter-table.js';
import type { Refund } from './call.js';

/** Joins demands on one counter. The store reads all counters before it spends, so it would count only one of them. */
function mergeByCounter(demands: readonly Demand[]): Map<string, Demand> {
  const merged = new Map<string, Demand>();
  for (const demand of demands) {
    const key = keyOf(demand.counter);
    const earlier = merged.get(key);
    if (earlier === undefined) merged.set(key, demand);
    else {
      const isStricter =
        demand.enforced === earlier.enforced ? demand.counter.capacity < earlier.counter.capacity : demand.enforced;
      merged.set(key, { ...(isStricter ? demand : earlier), cost: earlier.cost + demand.cost });
    }
  }
  return merged;
}

/**
 * On Redis Cluster the caller's own slot is charged first, so that a refused caller holds no units of a shared limit.
 * A call does not say which descriptor names the caller, and the smallest limit is the likeliest.
 */
function smaller(a: Demand, b: Demand): Demand {
  return b.counter.capacity < a.counter.capacity ? b : a;
}

/** The charges of one call, and what came of each demand. */
export class Charges {
  readonly refunds: Refund[] = [];
  readonly unanswered: Demand[] = [];
  private readonly byDemand = new Map<Demand, Usage>();

  constructor(
    private readonly meter: Meter,
    private readonly dryRun: boolean,
  ) {}

  get usages(): Usage[] {
    return [...new Set(this.byDemand.values())];
  }

  /** Whether the store failed a limit that may not be counted without it. */
  get lacksStore(): boolean {
    return this.unanswered.some(({ limit, enforced }) => enforced && limit.onStoreFailure === 'Deny');
  }

  usagesOf(demands: readonly Demand[]): Usage[] {
    return demands.flatMap((demand) => this.byDemand.get(demand) ?? []);
  }

  isOver(demands: readonly Demand[]): boolean {
    return demands.some((demand) => this.byDemand.get(demand)?.result === 'denied');
  }

  /** Spends on all the demands or on none. With `onlyRead`, it finds whether they would fit. */
  async charge(demands: readonly Demand[], onlyRead = false): Promise<void> {
    if (demands.length === 0) return;
    const { usages, unanswered } = await this.meter.charge({
      demands: demands.length === 1 ? demands : [...mergeByCounter(demands).values()],
      callerHash: demands.reduce(smaller).counter.callerHash,
      nonce: undefined,
      dryRun: this.dryRun || onlyRead,
    });
    this.unanswered.push(...unanswered);
    this.record(demands, usages);
  }

  /** Undoes one earlier `charge`. */
  async giveBack(demands: readonly Demand[]): Promise<void> {
    const usages = this.usagesOf(demands);
    if (usages.some(({ receipt }) => receipt !== 0)) this.record(demands, await this.meter.giveBack(usages, undefined));
  }

  /** Takes each demand's cost off the units that its counter got last, and reads what is left. */
  async refund(demands: readonly Demand[]): Promise<void> {
    if (!this.dryRun) {
      const units = await this.meter.refundNewest(demands);
      this.refunds.push(...demands.map(({ limit }, i) => ({ limit, units: itemAt(units, i) })));
    }
    const reads = demands.map((demand) => ({ ...demand, cost: 0, overdraws: false }));
    await this.charge(reads, true);
    const usages = this.usagesOf(reads);
    for (const read of reads) this.byDemand.delete(read);
    this.record(demands, usages);
  }

  private record(demands: readonly Demand[], usages: readonly Usage[]): void {
    for (const demand of demands) {
      const usage = usageOf(demand, usages);
      if (usage) this.byDemand.set(demand, usage);
    }
  }
}
