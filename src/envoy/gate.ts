import type { Chain } from '../admission/chain.js';
import { Decision } from '../admission/decision.js';
import { deny } from '../admission/deny.js';
import type { RawRequest } from '../http/request.js';
import { Denial, unavailable } from '../common/denial.js';
import type { Log } from '../common/log.js';
import type { Completion } from '../quota/settlement.js';
import { logDecision, type DecisionLogMode } from '../telemetry/decision-log.js';
import type { Metrics } from '../telemetry/metrics.js';
import type { HeaderReader, Tracer } from '../telemetry/tracing.js';
import { CheckQueue, type PendingCheck } from './check-queue.js';

const NOT_LOADED = unavailable('the cluster has not been listed yet');
const OVERLOAD_LOG_INTERVAL_MS = 10_000;

/** The answer to every check that is shed. */
export const OVERLOADED: Decision = deny(new Decision(), unavailable('this replica is overloaded'));

export interface GateOptions {
  /** The chain of the configuration now in force. */
  chain(): Chain;
  /** Whether that configuration is whole. A part of one might admit what the rest refuses. */
  isLoaded(): boolean;
  readonly metrics: Metrics;
  readonly log: Log;
  readonly decisionLog: DecisionLogMode;
  readonly tracer: Tracer | undefined;
}

/** What every protocol does with a request: queue it, run the chain, count and log. No method ever rejects. */
export class Gate {
  private readonly queue = new CheckQueue({
    onShed: () => this.noteShed(),
    onCancelled: () => this.options.metrics.cancelledChecks.count++,
  });
  private overloadLoggedAtMs = -Infinity;

  constructor(private readonly options: GateOptions) {}

  enqueue(check: PendingCheck): void {
    this.queue.add(check);
  }

  noteUnreadInput(): void {
    this.queue.noteUnreadInput();
  }

  /** `request` is a denial where the adapter could not read one. */
  async check(request: RawRequest | Denial, traceParent?: HeaderReader): Promise<Decision> {
    const { metrics, log, decisionLog, tracer } = this.options;
    const startMs = performance.now();
    const subject = this.options.isLoaded() ? request : NOT_LOADED;
    const decision =
      subject instanceof Denial ? deny(new Decision(), subject) : await this.options.chain().check(subject);
    const endMs = performance.now();
    metrics.recordDecision(decision, (endMs - startMs) / 1000);
    tracer?.record(decision, traceParent, startMs, endMs);
    logDecision(decision, decisionLog, log);
    return decision;
  }

  async settle(completions: readonly Completion[]): Promise<void> {
    const { metrics, log } = this.options;
    try {
      const settlements = await this.options.chain().settle(completions);
      for (const settlement of settlements) metrics.quota.recordSettlement(settlement);
      const { limit, cause } = settlements.find(({ result }) => result === 'failed') ?? {};
      if (cause)
        log.warn({ owner: limit?.owner, limit: limit?.name, cause }, 'a settlement failed, so the charge stands');
    } catch (error) {
      log.error({ cause: error instanceof Error ? error.name : 'unknown' }, 'settlement failed');
    }
  }

  private noteShed(): void {
    this.options.metrics.recordShed();
    const nowMs = performance.now();
    if (nowMs - this.overloadLoggedAtMs < OVERLOAD_LOG_INTERVAL_MS) return;
    this.overloadLoggedAtMs = nowMs;
    this.options.log.warn({}, 'overloaded, so some checks get 503');
  }
}
