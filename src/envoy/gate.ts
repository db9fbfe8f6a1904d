import { refuse, type Chain } from '../admission/chain.js';
import type { Decision } from '../admission/decision.js';
import { undecided, type RateLimitAnswer, type RateLimitCall } from '../admission/rate-limit/call.js';
import type { RawRequest } from '../http/request.js';
import { Denial, unavailable } from '../common/denial.js';
import { holdsSeat, type SeatReport } from '../quota/seat-keeper.js';
import type { Completion } from '../quota/settlement.js';
import type { GateObserver, HeaderReader } from '../telemetry/gate-observer.js';
import { CheckQueue, type PendingCheck } from './check-queue.js';

const WHY_NOT_LOADED = 'the cluster has not been listed yet';
const NOT_LOADED = unavailable(WHY_NOT_LOADED);

/** The answer to every check that is shed. */
export const OVERLOADED: Decision = refuse(unavailable('this replica is overloaded'));

export interface GateOptions {
  /** The chain of the configuration now in force. */
  chain(): Chain;
  /** Whether the configuration is complete. An incomplete one might admit what the missing policies refuse. */
  isLoaded(): boolean;
  readonly observers: readonly GateObserver[];
  /** Runs for each check that arrives while many others are open. */
  onBacklog?(): void;
}

/** What every protocol does with a request: queue it, run the chain and tell the observers. No method ever rejects. */
export class Gate {
  private readonly queue = new CheckQueue({
    onShed: ({ isRateLimitCall = false }) => {
      for (const observer of this.options.observers) observer.onShed?.(isRateLimitCall);
    },
    onCancelled: () => {
      for (const observer of this.options.observers) observer.onCancelled?.();
    },
    onBacklog: () => this.options.onBacklog?.(),
  });

  constructor(private readonly options: GateOptions) {}

  enqueue(check: PendingCheck): void {
    this.queue.add(check);
  }

  noteUnreadInput(): void {
    this.queue.noteUnreadInput();
  }

  /** Decides one request. A server that could not read the request passes a denial in its place. */
  async check(request: RawRequest | Denial, callHeaders?: HeaderReader): Promise<Decision> {
    const startMs = performance.now();
    const subject = this.options.isLoaded() ? request : NOT_LOADED;
    const decision = subject instanceof Denial ? refuse(subject) : await this.options.chain().check(subject);
    if (decision.verdict === 'allow') {
      const { meter, follower } = this.options.chain().replica;
      decision.seatTicket = meter.seats.ticketFor(decision.usages, follower.ticketKey);
    }
    const endMs = performance.now();
    for (const observer of this.options.observers) observer.onDecision?.(decision, startMs, endMs, callHeaders);
    return decision;
  }

  /** Decides one call of Envoy's rate-limit filter. A server that could not read the call passes an answer instead. */
  async rateLimit(call: RateLimitCall | RateLimitAnswer, callHeaders?: HeaderReader): Promise<RateLimitAnswer> {
    const startMs = performance.now();
    const subject = this.options.isLoaded() ? call : undecided('unavailable', WHY_NOT_LOADED);
    const answer = 'result' in subject ? subject : await this.options.chain().rateLimit(subject);
    const endMs = performance.now();
    for (const observer of this.options.observers) observer.onRateLimitAnswer?.(answer, startMs, endMs, callHeaders);
    return answer;
  }

  /** Frees the seats of a decision that Envoy did not take, since no access log entry will name them. */
  withdraw({ seatTicket, usages }: Decision): void {
    if (seatTicket === undefined) return;
    void this.options.chain().replica.meter.seats.free(usages.filter(holdsSeat).map(({ counter }) => counter));
  }

  reportSeats(reports: readonly SeatReport[]): void {
    const { meter, follower } = this.options.chain().replica;
    void meter.seats.report(reports, follower.ticketKey);
    for (const observer of this.options.observers) observer.onSeatReports?.();
  }

  async settle(completions: readonly Completion[]): Promise<void> {
    const { observers } = this.options;
    try {
      const settlements = await this.options.chain().settle(completions);
      for (const observer of observers) observer.onSettled?.(settlements);
    } catch (error) {
      for (const observer of observers) observer.onSettlementError?.(error);
    }
  }
}
