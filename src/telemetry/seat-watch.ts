import type { Decision } from '../admission/decision.js';
import type { Log } from '../common/log.js';
import { holdsSeat } from '../quota/seat-keeper.js';
import type { Usage } from '../quota/usage.js';
import type { CounterStore } from '../store/counters.js';
import type { GateObserver } from './gate-observer.js';

/** A seat is looked at after this share of its lease, since the store may forget it as soon as the lease ends. */
const LEASE_SHARE = 0.9;
const LOG_INTERVAL_MS = 600_000;

/**
 * Warns if seats only ever expire. Envoy may send all its log entries to another replica, so silence here proves
 * nothing. The watch therefore follows one seat at a time, and asks the store whether anybody freed or renewed it.
 */
export class SeatWatch implements GateObserver {
  private isFollowing = false;
  private hasSignOfLog = false;
  private loggedAtMs = -Infinity;

  constructor(
    private readonly counters: CounterStore,
    private readonly log: Log,
  ) {}

  onDecision({ seatTicket, usages }: Decision): void {
    if (seatTicket === undefined || this.isFollowing) return;
    const usage = usages.find((each) => holdsSeat(each) && !each.local);
    if (usage === undefined) return;
    this.isFollowing = true;
    setTimeout(() => void this.inspect(usage), usage.counter.windowMs * LEASE_SHARE).unref();
  }

  onSeatReports(): void {
    this.hasSignOfLog = true;
  }

  private async inspect({ limit, counter, nowMs }: Usage): Promise<void> {
    const leaseEndMs = await this.counters.leaseEndOf(counter).catch(() => undefined);
    const isUntouched = leaseEndMs === nowMs + counter.windowMs;
    // One lost entry among others that arrived is no sign of a missing log.
    const isUnwired = isUntouched && !this.hasSignOfLog;
    [this.isFollowing, this.hasSignOfLog] = [false, !isUntouched];
    if (!isUnwired || performance.now() - this.loggedAtMs < LOG_INTERVAL_MS) return;
    this.loggedAtMs = performance.now();
    const cure = 'copy access_log_options and the logger tollgate-seats from envoy/envoy.yaml; see docs/concurrency.md';
    this.log.warn(
      { owner: limit.owner, limit: limit.name, cure },
      "seats only expire: Envoy's access log is not wired to Tollgate",
    );
  }
}
