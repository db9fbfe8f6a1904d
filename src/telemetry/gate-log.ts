import type { Decision } from '../admission/decision.js';
import type { Log } from '../common/log.js';
import type { Settlement } from '../quota/settlement.js';
import { logDecision, type DecisionLogMode } from './decision-log.js';
import type { GateObserver } from './gate-observer.js';

const OVERLOAD_LOG_INTERVAL_MS = 10_000;

/** Logs the gate's decisions, overloads and failed settlements. */
export class GateLog implements GateObserver {
  private overloadLoggedAtMs = -Infinity;

  constructor(
    private readonly log: Log,
    private readonly mode: DecisionLogMode,
  ) {}

  onDecision(decision: Decision): void {
    logDecision(decision, this.mode, this.log);
  }

  onShed(): void {
    const nowMs = performance.now();
    if (nowMs - this.overloadLoggedAtMs < OVERLOAD_LOG_INTERVAL_MS) return;
    this.overloadLoggedAtMs = nowMs;
    this.log.warn({}, 'overloaded, so some checks get 503');
  }

  onSettled(settlements: readonly Settlement[]): void {
    const { limit, cause } = settlements.find(({ result }) => result === 'failed') ?? {};
    if (cause)
      this.log.warn({ owner: limit?.owner, limit: limit?.name, cause }, 'a settlement failed, so the charge stands');
  }

  onSettlementError(error: unknown): void {
    this.log.error({ cause: error instanceof Error ? error.name : 'unknown' }, 'settlement failed');
  }
}
