import { Gauge, type Registry } from 'prom-client';
import type { Decision } from '../admission/decision.js';
import type { RateLimitAnswer } from '../admission/rate-limit/call.js';
import type { Domain } from '../policy/domains/domain.js';
import { UNBILLED_REASONS, type UnbilledReason } from '../quota/amendment-queue.js';
import { isAdvisory, type Limit } from '../quota/limit.js';
import { SETTLEMENT_RESULTS, type Settlement } from '../quota/settlement.js';
import { LIMIT_RESULTS, type LimitResult, type Usage } from '../quota/usage.js';
import { DROP_REASONS, type WriteBackResult } from '../quota/write-back.js';
import { usedRatio, type ConsumerGauge } from './consumer-gauge.js';
import { FastHistogram, type Buckets } from './fast-histogram.js';
import { FastCounter, type Series } from './fast-counter.js';

const CALENDAR_SECONDS = { day: 86_400, week: 7 * 86_400, month: 30 * 86_400 };
/** A limit has 18 series, so the limits of a larger domain get only the counters, each from its first event. */
const MAX_FULLY_MEASURED_LIMITS = 100;

interface LimitSeries {
  readonly utilization?: Buckets;
  readonly checks: Record<LimitResult, Series>;
  /** Only a limit on trial has this series. When any other limit cannot be evaluated, the request is denied. */
  readonly failed: Series | undefined;
  readonly spent: Series;
  readonly refunded: Series;
  readonly fallbacks: Series;
}

function idsOf(limits: readonly Limit[]): Set<string> {
  return new Set(limits.map(({ owner, name }) => `${owner}/${name}`));
}

export class QuotaMetrics {
  private readonly checks: FastCounter;
  private readonly spent: FastCounter;
  private readonly refunded: FastCounter;
  private readonly fallbacks: FastCounter;
  private readonly settlements: FastCounter;
  private readonly writtenBack: FastCounter;
  private readonly dropped: FastCounter;
  private readonly unbilled: FastCounter;
  private readonly utilization: FastHistogram;
  private readonly windows: Gauge<'owner' | 'limit'>;
  /** The map is weak and never cleared, so that a request that outlives its configuration still finds its series. */
  private readonly byLimit = new WeakMap<Limit, LimitSeries>();

  constructor(
    registry: Registry,
    private readonly consumers: ConsumerGauge,
  ) {
    const labels = ['owner', 'limit'] as const;
    this.checks = new FastCounter(
      registry,
      'tollgate_quota_checks_total',
      'Verdicts of each limit, whatever the other limits of the request said.',
      [...labels, 'result'],
    );
    this.spent = new FastCounter(
      registry,
      'tollgate_quota_spent_total',
      'Units that were charged, including those that settlement added.',
      labels,
    );
    this.refunded = new FastCounter(
      registry,
      'tollgate_quota_refunded_total',
      'Units that settlement or a rate-limit call gave back.',
      labels,
    );
    this.fallbacks = new FastCounter(
      registry,
      'tollgate_quota_fallbacks_total',
      'Times that a limit was decided without Redis.',
      [...labels, 'mode'],
    );
    this.settlements = new FastCounter(
      registry,
      'tollgate_settlements_total',
      'Attempts to correct a reserved cost. With any result but settled, the reserved cost stays charged.',
      ['result'],
    );
    for (const result of SETTLEMENT_RESULTS) this.settlements.series(result);
    this.writtenBack = new FastCounter(
      registry,
      'tollgate_quota_write_back_total',
      'Units admitted without Redis that were written to it later, or had expired by then.',
      ['result'],
    );
    for (const result of ['written', 'expired']) this.writtenBack.series(result);
    this.dropped = new FastCounter(
      registry,
      'tollgate_quota_write_back_dropped_total',
      'Units admitted without Redis that may never have been written to it.',
      ['reason'],
    );
    for (const reason of DROP_REASONS) this.dropped.series(reason);
    this.unbilled = new FastCounter(
      registry,
      'tollgate_quota_unbilled_total',
      'Units that a fault may have kept out of the usage history, and so off a bill.',
      ['reason'],
    );
    for (const reason of UNBILLED_REASONS) this.unbilled.series(reason);
    this.utilization = new FastHistogram(
      registry,
      'tollgate_quota_utilization_ratio',
      "How full the caller's counter was at each check, from 0 to 1.",
      [0.1, 0.25, 0.5, 0.75, 0.9, 0.99, 1],
    );
    this.windows = new Gauge({
      name: 'tollgate_quota_window_seconds',
      help: 'The window of each limit, or the lease of a Concurrency limit. A calendar month counts as 30 days.',
      labelNames: labels,
      registers: [registry],
    });
  }

  configure(limits: ReadonlyMap<string, Limit>, domains: readonly Domain[] = []): void {
    const isSparse = (limit: Limit, { limits, overrideLimit }: Domain): boolean =>
      limit === overrideLimit || limits.length - 1 > MAX_FULLY_MEASURED_LIMITS;
    const full = [...limits.values(), ...domains.flatMap((each) => each.limits.filter((one) => !isSparse(one, each)))];
    const sparse = domains.flatMap((each) => each.limits.filter((one) => isSparse(one, each)));
    const [fullIds, sparseIds] = [idsOf(full), idsOf(sparse)];
    for (const counter of [this.checks, this.spent, this.refunded, this.fallbacks]) {
      counter.retain(([owner, name]) => fullIds.has(`${owner}/${name}`) || sparseIds.has(`${owner}/${name}`));
    }
    this.utilization.retain(({ owner, limit }) => fullIds.has(`${owner}/${limit}`));
    this.windows.reset();
    for (const limit of full) {
      const { owner, name, window } = limit;
      const labels = { owner, limit: name };
      this.windows.set(labels, typeof window === 'number' ? window / 1000 : CALENDAR_SECONDS[window]);
      this.byLimit.set(limit, { ...this.countersOf(limit, 'series'), utilization: this.utilization.series(labels) });
    }
    for (const limit of sparse) this.byLimit.set(limit, this.countersOf(limit, 'lazySeries'));
    this.consumers.configure(limits);
  }

  recordDecision(decision: Decision): void {
    const { usages, identity, plan } = decision;
    this.recordLimits(decision);
    if (identity?.consumer) this.consumers.observe(identity.consumer.id, plan, usages);
  }

  recordCall(answer: RateLimitAnswer): void {
    const { usages, refunds } = answer;
    // After a refund the counter is only read, which is no verdict.
    const isVerdict = ({ limit, cost }: Usage): boolean => cost > 0 || !refunds.some((each) => each.limit === limit);
    this.recordLimits(refunds.length === 0 ? answer : { ...answer, usages: usages.filter(isVerdict) });
    for (const { limit, units } of refunds) {
      const series = this.byLimit.get(limit);
      if (series) series.refunded.count += units;
    }
  }

  recordWriteBack(result: WriteBackResult, units: number): void {
    (result === 'written' || result === 'expired' ? this.writtenBack : this.dropped).series(result).count += units;
  }

  recordUnbilled(reason: UnbilledReason, units: number): void {
    this.unbilled.series(reason).count += units;
  }

  recordSettlement({ result, limit, delta = 0 }: Settlement): void {
    this.settlements.series(result).count++;
    const series = limit && this.byLimit.get(limit);
    if (series) (delta < 0 ? series.refunded : series.spent).count += Math.abs(delta);
  }

  private countersOf(limit: Limit, create: 'series' | 'lazySeries'): LimitSeries {
    const { owner, name, onStoreFailure } = limit;
    const checks = Object.fromEntries(
      LIMIT_RESULTS.map((result) => [result, this.checks[create](owner, name, result)]),
    );
    return {
      checks: checks as LimitSeries['checks'],
      failed: isAdvisory(limit) ? this.checks[create](owner, name, 'failed') : undefined,
      spent: this.spent[create](owner, name),
      refunded: this.refunded[create](owner, name),
      fallbacks: this.fallbacks[create](owner, name, onStoreFailure),
    };
  }

  private recordLimits({ usages, failedLimits, unanswered }: Decision | RateLimitAnswer): void {
    for (const usage of usages) {
      const { limit, result, receipt, cost } = usage;
      const series = this.byLimit.get(limit);
      if (series === undefined) continue;
      series.checks[result].count++;
      if (receipt !== 0) series.spent.count += cost;
      series.utilization?.observe(usedRatio(usage));
    }
    for (const { limit } of failedLimits) {
      const failed = this.byLimit.get(limit)?.failed;
      if (failed) failed.count++;
    }
    for (const { limit } of unanswered) {
      const series = this.byLimit.get(limit);
      if (series) series.fallbacks.count++;
    }
  }
}
