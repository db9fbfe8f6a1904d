import { Counter, type Registry } from 'prom-client';
import { getOrCreate } from '../common/collections.js';

export interface Series {
  count: number;
}

/** A series that is not exported until something is counted on it. */
class LazySeries implements Series {
  private real: Series | undefined;

  constructor(
    private readonly counter: FastCounter,
    private readonly values: readonly string[],
  ) {}

  get count(): number {
    return (this.real ??= this.counter.series(...this.values)).count;
  }

  set count(count: number) {
    (this.real ??= this.counter.series(...this.values)).count = count;
  }
}

/**
 * A Prometheus counter whose series are plain numbers until a scrape. Holding a series spares each event the hashing
 * of its labels, and makes it exist, at zero, before its first event.
 */
export class FastCounter {
  private readonly all = new Map<string, Series & { values: string[] }>();

  constructor(registry: Registry, name: string, help: string, labelNames: readonly string[] = []) {
    const counter: Counter = new Counter({
      name,
      help,
      labelNames,
      registers: [registry],
      collect: () => {
        counter.reset();
        for (const { values, count } of this.all.values()) counter.labels(...values).inc(count);
      },
    });
  }

  series(...values: string[]): Series {
    return getOrCreate(this.all, values.join(' '), () => ({ values, count: 0 }));
  }

  lazySeries(...values: string[]): Series {
    return new LazySeries(this, values);
  }

  /** Drops the series of resources that are gone, or years of edits would pile up. */
  retain(keep: (values: readonly string[]) => boolean): void {
    for (const [key, { values }] of this.all) if (!keep(values)) this.all.delete(key);
  }
}
