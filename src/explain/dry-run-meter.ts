import { itemAt } from '../common/collections.js';
import { Meter, type Metered, type Order } from '../quota/meter.js';
import type { Usage } from '../quota/usage.js';
import { CounterTable } from '../store/memory/counter-table.js';
import type { Replica } from '../admission/replica.js';

function resetAfterCharge({ counter, cost, used, nowMs, resetAtMs }: Usage): number {
  if (counter.algorithm === 'FixedWindow') return resetAtMs;
  if (used === 0) {
    const empty = new CounterTable(() => nowMs, { maxEntries: 1, whenFull: 'evict' });
    const { readings } = empty.charge({ debits: [{ counter, cost, enforced: true }], nonce: undefined, dryRun: false });
    return itemAt(readings, 0).resetAtMs;
  }
  // A sliding window still resets when its oldest unit expires, while a token bucket must also refill the cost.
  return resetAtMs + (counter.algorithm === 'TokenBucket' ? Math.floor((cost * counter.windowMs) / counter.limit) : 0);
}

function afterCharge(usage: Usage): Usage {
  const { cost, used, remaining } = usage;
  if (cost === 0 || cost > remaining) return usage;
  return { ...usage, used: used + cost, remaining: remaining - cost, resetAtMs: resetAfterCharge(usage) };
}

/** Only reads the counters, and reports them as a real charge would leave them. */
export class DryRunMeter extends Meter {
  private readonly real: Meter;

  constructor({ store, clock, meter }: Replica) {
    super(store, clock);
    this.real = meter;
  }

  override async charge(order: Order): Promise<Metered> {
    const metered = await this.real.charge({ ...order, dryRun: true });
    return metered.denial ? metered : { ...metered, usages: metered.usages.map(afterCharge) };
  }
}
