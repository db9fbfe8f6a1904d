import type { Decision } from '../admission/decision.js';
import type { RateLimitAnswer } from '../admission/rate-limit/call.js';
import type { Log } from '../common/log.js';
import type { Settlement } from '../quota/settlement.js';
import { logDecision, logRateLimitAnswer, type DecisionLogMode } from './decision-log.js';
import type { GateObserver } from './gate-observer.js';

const OVERLOAD_LOG_INTERVAL_MS = 10_000;
const UNKNOWN_DOMAIN_LOG_INTERVAL_MS = 60_000;

/** Logs the gate's decisions, overloads and failed settlements. */
export class GateLog implements GateObserver {
  private overloadLoggedAtMs = -Infinity;
  private unknownDomainLoggedAtMs = -Infinity;

  constructor(
    private readonly log: Log,
    private readonly mode: DecisionLogMode,
  ) {}

  onDecision(decision: Decision): void {
    logDecision(decision, this.mode, this.log);
  }

  onRateLimitAnswer(answer: RateLimitAnswer, startMs: number): void {
    logRateLimitAnswer(answer, this.mode, this.log);
    if (answer.result !== 'unknown_domain') return;
    if (startMs - this.unknownDomainLoggedAtMs < UNKNOWN_DOMAIN_LOG_INTERVAL_MS) return;
    this.unknownDomainLoggedAtMs = startMs;
    this.log.warn({}, 'rate-limit calls name a domain that no RateLimitDomain has, so nothing limits them');
  }

  onShed(isRateLimitCall = false): void {
    const nowMs = performance.now();
    if (nowMs - this.overloadLoggedAtMs < OVERLOAD_LOG_INTERVAL_MS) return;
    this.overloadLoggedAtMs = nowMs;
    this.log.warn({}, `overloaded, so some ${isRateLimitCall ? 'rate-limit calls get UNAVAILABLE' : 'checks get 503'}`);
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
