import type { Registry } from 'prom-client';
import { RATE_LIMIT_CODES, type RateLimitAnswer } from '../admission/rate-limit/call.js';
import type { Domain } from '../policy/domains/domain.js';
import { FastCounter } from './fast-counter.js';
import { FastHistogram, LATENCY_BUCKETS, type Buckets } from './fast-histogram.js';

/** Stands for every domain that is not configured or was not read, since a caller's text must not become a label. */
const NO_DOMAIN = '';
const RESULTS_WITH_DOMAIN = Object.keys(RATE_LIMIT_CODES).filter((result) => result !== 'unknown_domain');
const RESULTS_WITHOUT_DOMAIN = ['unknown_domain', 'too_large', 'invalid', 'unavailable', 'shed'];

/** Counts the calls of Envoy's rate-limit filter. There is no series until a domain is configured or a call comes. */
export class RateLimitMetrics {
  private readonly calls: FastCounter;
  private readonly durations: FastHistogram;
  private duration: Buckets | undefined;

  constructor(registry: Registry) {
    this.calls = new FastCounter(registry, 'tollgate_ratelimit_calls_total', "Calls of Envoy's rate-limit filter.", [
      'domain',
      'result',
    ]);
    this.durations = new FastHistogram(
      registry,
      'tollgate_ratelimit_duration_seconds',
      'Time to decide a rate-limit call, including waits for Redis, but not decoding or queueing.',
      LATENCY_BUCKETS,
    );
  }

  configure(domains: ReadonlyMap<string, Domain>): void {
    this.calls.retain(([name = NO_DOMAIN]) => name === NO_DOMAIN || domains.has(name));
    if (domains.size === 0) return;
    this.duration = this.durations.series();
    for (const result of RESULTS_WITHOUT_DOMAIN) this.calls.series(NO_DOMAIN, result);
    for (const name of domains.keys()) for (const result of RESULTS_WITH_DOMAIN) this.calls.series(name, result);
  }

  recordAnswer({ domain, result }: RateLimitAnswer, seconds: number): void {
    this.calls.series(domain?.name ?? NO_DOMAIN, result).count++;
    (this.duration ??= this.durations.series()).observe(seconds);
  }

  recordShed(): void {
    this.calls.series(NO_DOMAIN, 'shed').count++;
  }
}
