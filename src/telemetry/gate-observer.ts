import type { Decision } from '../admission/decision.js';
import type { RateLimitAnswer } from '../admission/rate-limit/call.js';
import type { Settlement } from '../quota/settlement.js';

/** Gives a header of Envoy's own call to Tollgate, as opposed to one of the request that is checked. */
export type HeaderReader = (name: string) => string | undefined;

/** Is told what the gate does. An observer implements only the events that it needs, and must not throw. */
export interface GateObserver {
  /** The times are from `performance.now()`. */
  onDecision?(decision: Decision, startMs: number, endMs: number, callHeaders: HeaderReader | undefined): void;
  onRateLimitAnswer?(
    answer: RateLimitAnswer,
    startMs: number,
    endMs: number,
    callHeaders: HeaderReader | undefined,
  ): void;
  /** A check or a rate-limit call was refused unread, because the replica is overloaded. */
  onShed?(isRateLimitCall: boolean): void;
  /** Envoy cancelled a check while it waited in the queue. */
  onCancelled?(): void;
  /** Envoy's access log reported on requests that hold seats. */
  onSeatReports?(): void;
  onSettled?(settlements: readonly Settlement[]): void;
  /** Settling a batch threw, so its results are unknown. */
  onSettlementError?(error: unknown): void;
}
