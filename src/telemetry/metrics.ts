import { collectDefaultMetrics, Gauge, Registry } from 'prom-client';
import type { Decision } from '../admission/decision.js';
import type { RateLimitAnswer } from '../admission/rate-limit/call.js';
import { PROVIDER_CALL_RESULTS, type ProviderCallResult } from '../authn/remote/provider.js';
import type { Snapshot } from '../policy/snapshot.js';
import type { Clock } from '../common/clock.js';
import { DENIAL_STATUS } from '../common/denial.js';
import { ANONYMOUS } from '../config/resources.js';
import { FAILURE_CAUSES, type StoreObserver } from '../store/store.js';
import { ConsumerGauge } from './consumer-gauge.js';
import { FastHistogram, LATENCY_BUCKETS, type Buckets } from './fast-histogram.js';
import type { GateObserver } from './gate-observer.js';
import type { Settlement } from '../quota/settlement.js';
import { QuotaMetrics } from './quota-metrics.js';
import { RateLimitMetrics } from './rate-limit-metrics.js';
import { FastCounter, type Series } from './fast-counter.js';

const NOT_AUTHENTICATION = [
  'ambiguous_path',
  'no_policy',
  'unknown_plan',
  'validation_failed',
  'body_too_large',
  'quota_exceeded',
  'cost_exceeds_limit',
];
const AUTHENTICATION_RESULTS = [
  'ok',
  ...Object.keys(DENIAL_STATUS).filter((code) => !NOT_AUTHENTICATION.includes(code)),
];
/** `promtool check metrics` refuses gauges whose names end in `_total`. Other default metrics give the same figures. */
const MISNAMED_DEFAULTS = [
  'nodejs_active_handles_total',
  'nodejs_active_requests_total',
  'nodejs_active_resources_total',
];

export interface MetricsOptions {
  readonly version: string;
  readonly consumerCount: number;
  readonly clock: Clock;
  isStoreUp(): boolean;
  keySetAges(): ReadonlyMap<string, number>;
}

/** A replay is found only at the charge, when the identity is already known. */
function isReplay(code: string): boolean {
  return code === 'token_replayed' || code === 'invalid_dpop_proof';
}

/**
 * The server's metrics. Label values come from the configuration or a fixed list, except in the bounded consumer gauge.
 */
export class Metrics implements GateObserver {
  readonly registry = new Registry();
  readonly quota: QuotaMetrics;
  readonly storeObserver: StoreObserver;
  readonly droppedLogLines = this.counter(
    'log_lines_dropped_total',
    'Log lines that were dropped because nothing read standard output.',
  ).series();
  private readonly cancelledChecks = this.counter(
    'checks_cancelled_total',
    'Checks and rate-limit calls that Envoy cancelled while they were queued. They were never run.',
  ).series();
  readonly lastReloadSuccessful = this.gauge(
    'config_last_reload_successful',
    '0 while the replica runs an older configuration because it refused the newest, otherwise 1.',
  );
  private readonly checks = this.counter('checks_total', 'Checks that were answered, including those that were shed.', [
    'decision',
    'code',
  ]);
  private readonly shedChecks = this.counter(
    'checks_shed_total',
    'Checks that got 503 without being read, because the replica was overloaded.',
  ).series();
  private readonly authentications = this.counter('authentications_total', 'Attempts to authenticate a request.', [
    'authenticator',
    'result',
  ]);
  private readonly violations = this.counter('validation_failures_total', 'Validation rules that a request failed.', [
    'policy',
    'action',
  ]);
  private readonly keyFetches = this.counter(
    'jwks_fetches_total',
    'Fetches of a key set. One that brings no usable key counts as an error.',
    ['authenticator', 'result'],
  );
  private readonly providerCalls = this.counter(
    'provider_calls_total',
    'Introspection and TokenReview calls about a token.',
    ['authenticator', 'result'],
  );
  private readonly checkDuration = this.latency(
    'check_duration_seconds',
    'Time to decide a check, including waits for Redis and providers, but not decoding or queueing.',
  );
  private readonly rateLimits = new RateLimitMetrics(this.registry);
  private readonly allowed: Series = this.checks.series('allow', 'ok');

  constructor(options: MetricsOptions) {
    collectDefaultMetrics({ register: this.registry });
    for (const name of MISNAMED_DEFAULTS) this.registry.removeSingleMetric(name);
    this.gauge('build_info', 'Always 1. The label gives the version of Tollgate.', ['version']).set(
      { version: options.version },
      1,
    );
    this.gauge('store_up', '1 while every shard of the store answers and accepts writes, otherwise 0.', [], (gauge) =>
      gauge.set(Number(options.isStoreUp())),
    );
    this.gauge(
      'jwks_age_seconds',
      'Time since the last successful fetch of a key set, or since the first attempt if none succeeded.',
      ['authenticator'],
      (gauge) => {
        gauge.reset();
        for (const [authenticator, seconds] of options.keySetAges()) gauge.set({ authenticator }, seconds);
      },
    );
    this.checks.series('respond', 'ok');
    for (const code of Object.keys(DENIAL_STATUS)) this.checks.series('deny', code);
    this.quota = new QuotaMetrics(
      this.registry,
      new ConsumerGauge(this.registry, options.consumerCount, options.clock),
    );

    const storeDuration = this.latency(
      'store_duration_seconds',
      'Duration of the Redis calls that a request waits for.',
    );
    const storeFailures = this.counter('store_failures_total', 'Redis calls that failed.', ['cause']);
    for (const cause of FAILURE_CAUSES) storeFailures.series(cause);
    this.storeObserver = {
      onCall: (seconds) => storeDuration.observe(seconds),
      onFailure: (cause) => void storeFailures.series(cause).count++,
    };
  }

  /** Makes the series of a new configuration exist, and drops those of resources that are gone. */
  configure({ authenticators, remoteKeySets, policies, limits, domains }: Snapshot): void {
    const policyNames = new Set(policies.map(({ name }) => name));
    this.authentications.retain(([name = '']) => name === ANONYMOUS || authenticators.has(name));
    this.keyFetches.retain(([name = '']) => authenticators.has(name));
    this.providerCalls.retain(([name = '']) => authenticators.has(name));
    this.violations.retain(([name = '']) => policyNames.has(name));
    this.authentications.series(ANONYMOUS, 'ok');
    for (const name of authenticators.keys())
      for (const result of AUTHENTICATION_RESULTS) this.authentications.series(name, result);
    for (const { server } of remoteKeySets)
      for (const result of ['ok', 'error']) this.keyFetches.series(server.authenticator, result);
    for (const { name, isRemote } of authenticators.values())
      if (isRemote) for (const result of PROVIDER_CALL_RESULTS) this.providerCalls.series(name, result);
    for (const { name, actions, validations } of policies) {
      if (validations.length > 0) for (const action of actions) this.violations.series(name, action);
    }
    this.quota.configure(limits, [...domains.values()]);
    this.rateLimits.configure(domains);
  }

  recordDecision(decision: Decision, seconds: number): void {
    const { verdict, code, authenticator, identity, violations } = decision;
    (verdict === 'allow' ? this.allowed : this.checks.series(verdict, code)).count++;
    this.checkDuration.observe(seconds);
    if (authenticator !== undefined)
      this.authentications.series(authenticator, identity && !isReplay(code) ? 'ok' : code).count++;
    for (const { policy, action } of violations) this.violations.series(policy, action).count++;
    this.quota.recordDecision(decision);
  }

  onDecision(decision: Decision, startMs: number, endMs: number): void {
    this.recordDecision(decision, (endMs - startMs) / 1000);
  }

  onRateLimitAnswer(answer: RateLimitAnswer, startMs: number, endMs: number): void {
    this.rateLimits.recordAnswer(answer, (endMs - startMs) / 1000);
    this.quota.recordCall(answer);
  }

  onCancelled(): void {
    this.cancelledChecks.count++;
  }

  onSettled(settlements: readonly Settlement[]): void {
    for (const settlement of settlements) this.quota.recordSettlement(settlement);
  }

  onShed(isRateLimitCall = false): void {
    if (isRateLimitCall) return this.rateLimits.recordShed();
    this.shedChecks.count++;
    this.checks.series('deny', 'unavailable').count++;
  }

  recordKeyFetch(authenticator: string, result: 'ok' | 'error'): void {
    this.keyFetches.series(authenticator, result).count++;
  }

  recordProviderCall(authenticator: string, result: ProviderCallResult): void {
    this.providerCalls.series(authenticator, result).count++;
  }

  private counter(name: string, help: string, labelNames?: string[]): FastCounter {
    return new FastCounter(this.registry, `tollgate_${name}`, help, labelNames);
  }

  private gauge(name: string, help: string, labelNames: string[] = [], update?: (gauge: Gauge) => void): Gauge {
    const gauge: Gauge = new Gauge({
      name: `tollgate_${name}`,
      help,
      labelNames,
      registers: [this.registry],
      collect: () => update?.(gauge),
    });
    return gauge;
  }

  private latency(name: string, help: string): Buckets {
    return new FastHistogram(this.registry, `tollgate_${name}`, help, LATENCY_BUCKETS).series();
  }
}
