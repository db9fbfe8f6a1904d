import { Meter, type Metered, type ChargeRequest } from '../quota/meter.js';
import type { Usage } from '../quota/usage.js';
import { definitionOf } from '../store/algorithms/table.js';
import type { Replica } from '../admission/replica.js';

function afterCharge(usage: Usage): Usage {
  const { cost, used, remaining } = usage;
  if (cost === 0 || cost > remaining) return usage;
  return {
    ...usage,
    used: used + cost,
    remaining: remaining - cost,
    resetAtMs: definitionOf(usage.counter.algorithm).resetAfterCharge(usage),
  };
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
