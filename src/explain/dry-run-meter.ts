import { Meter, type Metered, type ChargeRequest } from '../quota/meter.js';
import type { Usage } from '../quota/usage.js';
import { definitionOf } from '../store/algorithms/table.js';
import type { Replica } from '../admission/replica.js';

/** Gives a usage as it would be with `cost` more units in use. A negative cost gives units back. */
export function withCost(usage: Usage, cost: number): Usage {
  const { counter } = usage;
  const used = Math.max(0, usage.used + cost);
  return {
    ...usage,
    used,
    remaining: Math.max(0, counter.capacity - used),
    resetAtMs: cost > 0 ? definitionOf(counter.algorithm).resetAfterCharge(usage) : usage.resetAtMs,
  };
}

function afterCharge(usage: Usage): Usage {
  return usage.cost === 0 || usage.cost > usage.remaining ? usage : withCost(usage, usage.cost);
}

/** Only reads the counters, and reports them as a real charge would leave them. */
export class DryRunMeter extends Meter {
  private readonly real: Meter;

  constructor({ store, clock, meter }: Replica) {
    super(store, clock);
    this.real = meter;
  }

  override async charge(request: ChargeRequest): Promise<Metered> {
    const metered = await this.real.charge({ ...request, dryRun: true });
    return metered.denial ? metered : { ...metered, usages: metered.usages.map(afterCharge) };
  }
}
