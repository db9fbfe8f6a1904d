import { Gauge, type Registry } from 'prom-client';
import type { Clock } from '../common/clock.js';
import type { Limit } from '../quota/limit.js';
import type { Usage } from '../quota/usage.js';
import { definitionOf } from '../store/algorithms/table.js';

/** A sample of a sliding window is kept for at least this share of the window. */
const MIN_SLIDING_SHARE = 0.01;

interface Sample {
  readonly limit: Limit;
  readonly ratio: number;
  /** The time at which the sample expires. */
  readonly expiresAtMs: number;
}

interface TrackedConsumer {
  plan: string | undefined;
  /** Samples are keyed by counter id, since limits may share a name. */
  readonly samples: Map<string, Sample>;
}

export function usedRatio({ used, counter }: Usage): number {
  return used / Math.max(1, counter.capacity);
}

/** How long a sample holds. A sliding window gets a minimum, since even a full one may "reset" a moment later. */
function lifetimeMs({ limit, counter, resetAtMs, nowMs }: Usage): number {
  return Math.max(
    resetAtMs - nowMs,
    definitionOf(limit.algorithm).unitsExpireSeparately ? counter.windowMs * MIN_SLIDING_SHARE : 0,
  );
}

/** Reports how full the counters of the consumers nearest a limit are. It tracks a fixed number of consumers. */
export class ConsumerGauge {
  private readonly consumers = new Map<string, TrackedConsumer>();
  private limits: ReadonlyMap<string, Limit> = new Map();
  /** A consumer is tracked only once it has used more than this share of a limit. `trim` updates the threshold. */
  private threshold = 0;

  constructor(
    registry: Registry,
    private readonly size: number,
    private readonly clock: Clock,
  ) {
    const gauge: Gauge = new Gauge({
      name: 'tollgate_consumer_quota_used_ratio',
      help: 'The share of a limit that a Consumer had used at its last request, for those nearest a limit.',
      labelNames: ['consumer', 'limit'],
      registers: [registry],
      collect: () => {
        this.trim();
        gauge.reset();
        for (const [consumer, { samples }] of this.consumers) {
          // Of limits that share a name, the fullest is set last.
          for (const { limit, ratio } of [...samples.values()].sort((a, b) => a.ratio - b.ratio))
            gauge.set({ consumer, limit: limit.name }, ratio);
        }
      },
    });
  }

  configure(limits: ReadonlyMap<string, Limit>): void {
    this.limits = limits;
  }

  observe(consumer: string, plan: string | undefined, usages: readonly Usage[]): void {
    let tracked = this.consumers.get(consumer);
    if (tracked === undefined) {
      if (this.size === 0 || !this.exceedsThreshold(usages)) return;
      this.consumers.set(consumer, (tracked = { plan, samples: new Map() }));
    }
    // The old plan's samples are dropped, or a consumer who has upgraded would still seem near its limit.
    if (tracked.plan !== plan) {
      for (const [id, { limit }] of tracked.samples)
        if (limit.owner === `plan/${tracked.plan}`) tracked.samples.delete(id);
      tracked.plan = plan;
    }
    const nowMs = this.clock();
    for (const usage of usages) {
      const { limit } = usage;
      // A limit with a `key` counts for someone other than the consumer.
      if (limit.key === undefined)
        tracked.samples.set(limit.counterId, {
          limit,
          ratio: usedRatio(usage),
          expiresAtMs: nowMs + lifetimeMs(usage),
        });
    }
    // Sorting is costly, so it waits until twice as many consumers have gathered as are reported.
    if (this.consumers.size >= 2 * this.size) this.trim();
  }

  private exceedsThreshold(usages: readonly Usage[]): boolean {
    for (const usage of usages) if (usage.limit.key === undefined && usedRatio(usage) > this.threshold) return true;
    return false;
  }

  /** A sample no longer holds once it has expired, or its limit has been removed or resized. */
  private isCurrent({ limit, expiresAtMs }: Sample, nowMs: number): boolean {
    const current = this.limits.get(`${limit.owner}/${limit.name}`);
    return expiresAtMs > nowMs && current?.counterId === limit.counterId && current.capacity === limit.capacity;
  }

  private trim(): void {
    const nowMs = this.clock();
    const ranked = Array.from(this.consumers, ([consumer, { samples }]) => {
      for (const [id, sample] of samples) if (!this.isCurrent(sample, nowMs)) samples.delete(id);
      return { consumer, ratio: Math.max(0, ...Array.from(samples.values(), ({ ratio }) => ratio)) };
    }).sort((a, b) => b.ratio - a.ratio);
    ranked.forEach(({ consumer, ratio }, rank) => {
      if (rank >= this.size || ratio === 0) this.consumers.delete(consumer);
    });
    this.threshold = ranked[this.size - 1]?.ratio ?? 0;
  }
}
