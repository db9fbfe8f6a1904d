import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import type { Clock } from '../common/clock.js';
import type { Denial } from '../common/denial.js';
import { windowEndMs } from '../store/algorithms/fixed-window.js';
import { billingDateOf, entryOf, ONE_REFUSAL, unitsChange, type BilledRequest } from '../store/billing-date.js';
import type { Amendment, Billing } from '../store/history.js';
import { LateReplyError, NothingChargedError, type StoreUnavailableError } from '../store/store.js';
import type { AmendmentQueue } from './amendment-queue.js';
import type { Demand } from './demand.js';
import type { Usage } from './usage.js';

/** What became of a request's demands in one partition of the store. */
export interface Attempt {
  readonly demands: readonly Demand[];
  /** There is one for each demand, or none if the store failed and the request was not counted locally. */
  readonly usages: readonly Usage[];
  readonly denial: Denial | undefined;
  /** True if the counters were only read. */
  readonly dryRun: boolean;
  readonly failure: StoreUnavailableError | undefined;
}

function isRefusal(denial: Denial | undefined): boolean {
  return denial?.code === 'quota_exceeded' || denial?.code === 'cost_exceeds_limit';
}

function refundOf(billing: Billing, request: BilledRequest, cost: number): Amendment {
  const date = billingDateOf(billing, request);
  return { name: billing.name, counter: request.counter, date, ...unitsChange(billing, -cost) };
}

/**
 * Writes the history that a charge could not: refusals from another partition, refunds, and requests that were decided
 * without the store.
 */
export class HistoryWriter {
  private readonly givenBack = new WeakSet<Usage>();
  private undecided = 0;

  constructor(
    private readonly queue: AmendmentQueue,
    private readonly clock: Clock,
  ) {}

  /** Call this once all of a request's limits have had their say. `denial` is their common verdict. */
  complete(attempt: Attempt, denial: Denial | undefined): void {
    const { demands, usages, dryRun, failure } = attempt;
    demands.forEach((demand, i) => {
      const [{ billing }, usage] = [demand, usages[i]];
      if (billing === undefined) return;
      if (failure !== undefined && !dryRun) return void this.completeFailed(billing, demand, usage, failure, denial);
      const refusalIsWritten = !dryRun && attempt.denial !== undefined;
      if (isRefusal(denial) && !refusalIsWritten)
        void this.queue.post([entryOf(billing, usage ?? this.requestNow(demand), ONE_REFUSAL)]);
    });
  }

  giveBack(usages: readonly Usage[]): void {
    for (const usage of usages) {
      if (usage.billed === undefined) continue;
      if (usage.local) this.givenBack.add(usage);
      else void this.queue.post([refundOf(usage.billed, usage, usage.cost)]);
    }
  }

  /** Sends what it can within the time, and returns the number of units that could not be sent. */
  async close(withinMs: number): Promise<number> {
    const startMs = performance.now();
    // Half of the time is kept for what is certain, in case a late reply never comes.
    while (this.undecided > 0 && performance.now() < startMs + withinMs / 2) await sleep(1);
    return this.queue.close(startMs + withinMs - performance.now());
  }

  private requestNow({ counter }: Demand): BilledRequest {
    const nowMs = this.clock();
    return { counter, nowMs, resetAtMs: windowEndMs(counter, nowMs) };
  }

  private async completeFailed(
    billing: Billing,
    demand: Demand,
    usage: Usage | undefined,
    failure: StoreUnavailableError,
    denial: Denial | undefined,
  ): Promise<void> {
    const { cost } = demand;
    const request = usage ?? this.requestNow(demand);
    this.undecided++;
    // The chain may still give the charge back, which it does in this turn of the event loop.
    await nextTurn();
    const notCharged =
      failure instanceof LateReplyError ? await failure.provesNothingCharged : failure instanceof NothingChargedError;
    this.undecided--;

    const admitted = denial === undefined && !(usage && this.givenBack.has(usage));
    if (notCharged) {
      if (isRefusal(denial)) await this.queue.post([entryOf(billing, request, ONE_REFUSAL)]);
      else if (admitted && cost > 0) await this.queue.post([entryOf(billing, request, unitsChange(billing, cost))]);
    } else if (admitted) {
      this.queue.report('reply_lost', cost);
    } else if (failure instanceof LateReplyError && cost > 0) {
      // The store may have billed a request that was then denied here, so its units are taken off.
      this.queue.report('reply_lost', cost);
      await this.queue.post([refundOf(billing, request, cost)]);
    }
  }
}
