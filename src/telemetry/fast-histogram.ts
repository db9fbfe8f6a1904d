import type { Metric, Registry } from 'prom-client';
import { getOrCreate, itemAt } from '../common/collections.js';

export const LATENCY_BUCKETS = [0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1];

/** One series of a histogram. */
export class Buckets {
  /** There is one count for each bound, and one for values above them all. The counts are not cumulative. */
  readonly counts: Float64Array;
  sum = 0;

  constructor(
    readonly labels: Readonly<Record<string, string>>,
    private readonly bounds: readonly number[],
  ) {
    this.counts = new Float64Array(bounds.length + 1);
  }

  observe(value: number): void {
    let index = 0;
    while (value > (this.bounds[index] ?? Infinity)) index++;
    this.counts[index] = itemAt(this.counts, index) + 1;
    this.sum += value;
  }
}

/**
 * A Prometheus histogram that is cheap to update. prom-client's own hashes and checks the labels of each observation.
 */
export class FastHistogram {
  private readonly all = new Map<string, Buckets>();

  constructor(
    registry: Registry,
    private readonly name: string,
    help: string,
    private readonly bounds: readonly number[],
  ) {
    const get = (): object => {
      const values = [...this.all.values()].flatMap((buckets) => this.samplesOf(buckets));
      return { name, help, type: 'histogram', values };
    };
    // This relies on a private detail of prom-client: to print a metric, a registry needs only `name` and `get`.
    registry.registerMetric({ name, get } as unknown as Metric);
  }

  series(labels: Readonly<Record<string, string>> = {}): Buckets {
    return getOrCreate(this.all, Object.values(labels).join(' '), () => new Buckets(labels, this.bounds));
  }

  retain(keep: (labels: Buckets['labels']) => boolean): void {
    for (const [key, { labels }] of this.all) if (!keep(labels)) this.all.delete(key);
  }

  private samplesOf({ labels, counts, sum }: Buckets): object[] {
    let total = 0;
    const cumulative = Array.from(counts, (count, i) => ({
      metricName: `${this.name}_bucket`,
      labels: { le: this.bounds[i] ?? '+Inf', ...labels },
      value: (total += count),
    }));
    return [
      ...cumulative,
      { metricName: `${this.name}_sum`, labels, value: sum },
      { metricName: `${this.name}_count`, labels, value: total },
    ];
  }
}
