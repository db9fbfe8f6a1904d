import { SpanStatusCode } from '@opentelemetry/api';
import { BasicTracerProvider, InMemorySpanExporter, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-base';
import { describe, expect, it } from 'vitest';
import type { Log } from '../../../src/common/log.js';
import type { DecisionLogMode } from '../../../src/telemetry/decision-log.js';
import { GateLog } from '../../../src/telemetry/gate-log.js';
import type { GateObserver } from '../../../src/telemetry/gate-observer.js';
import { Tracer } from '../../../src/telemetry/otlp-tracer.js';
import { resource } from '../../support/index.js';
import { measuredChain } from './support.js';

const SECRET = 'sk-a-callers-secret';
const TRACE_ID = '0af7651916cd43dd8448eb211c80319c';
const rule = (key: string) => ({ entries: [{ key }], limits: [{ name: key, limit: 2, window: '1m' }] });
const EDGE = resource('RateLimitDomain', 'edge', { domain: 'The "edge"', descriptors: [rule('user')] });
const BROKEN = resource('RateLimitDomain', 'broken', {
  limits: [{ name: 'a', limit: 1, window: '1m', key: 'descriptors[0][descriptors[0].user]' }],
});
const OTHER = resource('Plan', 'free', {});

async function observed(config: object[], ...observers: GateObserver[]) {
  const { chain, metrics, load } = await measuredChain(config);
  return {
    metrics,
    load,
    lines: async (text: string) =>
      (await metrics.registry.metrics()).split('\n').filter((line) => line.includes(text) && !line.startsWith('#')),
    async call(more = {}, domain = 'The "edge"', key = 'user') {
      const descriptors = [{ entries: [{ key, value: SECRET }], ...more }];
      const answer = await chain().rateLimit({ domain, hits: 1, descriptors });
      for (const observer of [metrics, ...observers])
        observer.onRateLimitAnswer?.(answer, 1, 2, (name) =>
          name === 'traceparent' ? `00-${TRACE_ID}-b7ad6b7169203331-01` : undefined,
        );
    },
  };
}

describe('the metrics of rate-limit calls', () => {
  it('have no series without a domain until a call comes, and never take its text', async () => {
    const { call, lines } = await observed([OTHER]);
    expect(await lines('tollgate_ratelimit')).toEqual([]);
    await call({}, SECRET);
    expect(await lines('ratelimit_calls')).toEqual([
      'tollgate_ratelimit_calls_total{domain="",result="unknown_domain"} 1',
    ]);
    expect(await lines(SECRET)).toEqual([]);
  });

  it('count calls, units and refunds, and go with their domain', async () => {
    const { call, lines, load } = await observed([EDGE]);
    expect(await lines('over_limit')).toEqual([expect.stringMatching(/ 0$/)]);
    for (const more of [{}, {}, {}, { isRefund: true, hits: 9 }]) await call(more);
    expect(await lines('tollgate_')).toEqual(
      expect.arrayContaining([
        'tollgate_ratelimit_calls_total{domain="The \\"edge\\"",result="ok"} 3',
        'tollgate_ratelimit_calls_total{domain="The \\"edge\\"",result="over_limit"} 1',
        'tollgate_ratelimit_duration_seconds_count 4',
        'tollgate_check_duration_seconds_count 0',
        'tollgate_quota_checks_total{owner="domain/edge",limit="user",result="allowed"} 2',
        'tollgate_quota_checks_total{owner="domain/edge",limit="user",result="denied"} 1',
        'tollgate_quota_spent_total{owner="domain/edge",limit="user"} 2',
        'tollgate_quota_refunded_total{owner="domain/edge",limit="user"} 2',
        'tollgate_quota_window_seconds{owner="domain/edge",limit="user"} 60',
      ]),
    );
    load([OTHER]);
    expect(await lines('edge')).toEqual([]);
  });

  it('show envoy_override once it is used, without a window, and keep it over a reload', async () => {
    const { call, lines, load } = await observed([EDGE]);
    expect(await lines('envoy_override')).toEqual([]);
    await call({ override: { limit: 5, windowMs: 3_600_000 } });
    load([EDGE]);
    await call({ override: { limit: 5, windowMs: 3_600_000 } });
    expect(await lines('envoy_override')).toEqual([
      'tollgate_quota_checks_total{owner="domain/edge",limit="envoy_override",result="allowed"} 2',
      'tollgate_quota_spent_total{owner="domain/edge",limit="envoy_override"} 2',
    ]);
  });

  it('give the limits of a large domain only the series that they use', async () => {
    const descriptors = Array.from({ length: 101 }, (_, i) => rule(`k${i}`));
    const { call, lines } = await observed([resource('RateLimitDomain', 'big', { descriptors })]);
    await call({}, 'big', 'k7');
    expect(await lines('domain/big')).toEqual([
      'tollgate_quota_checks_total{owner="domain/big",limit="k7",result="allowed"} 1',
      'tollgate_quota_spent_total{owner="domain/big",limit="k7"} 1',
    ]);
  });

  it('count a shed call as no check', async () => {
    const { metrics, lines } = await observed([EDGE]);
    metrics.onShed(true);
    expect(await lines('result="shed"')).toEqual(['tollgate_ratelimit_calls_total{domain="",result="shed"} 1']);
    expect((await lines('tollgate_checks_')).filter((line) => !line.endsWith(' 0'))).toEqual([]);
  });
});

describe('the log of rate-limit calls', () => {
  async function logged(mode: DecisionLogMode) {
    const lines: any[] = [];
    const write = (fields: object, msg: string) => void lines.push({ ...fields, msg });
    const { call } = await observed([EDGE, BROKEN], new GateLog({ info: write, warn: write } as unknown as Log, mode));
    for (const domain of [undefined, undefined, undefined, 'broken', SECRET, SECRET]) await call({}, domain);
    expect(JSON.stringify(lines)).not.toContain(SECRET);
    return lines;
  }

  it('has refusals by default, and one warning of unknown domains', async () => {
    expect(await logged('denied')).toMatchObject([
      { msg: 'rate-limit call', result: 'over_limit', rules: [0], limits: [{ limit: 'user', result: 'denied' }] },
      { result: 'policy_error', domain: 'broken', reason: 'domain/broken: limit a: key: no such key' },
      { msg: expect.stringContaining('a domain that no RateLimitDomain has') },
    ]);
  });

  it.each([
    ['all', 6],
    ['off', 0],
  ] as const)('with %s has %i calls', async (mode, count) => {
    expect((await logged(mode)).filter(({ result }) => result)).toHaveLength(count);
  });
});

it("a rate-limit call is a span in Envoy's trace, without the caller's text", async () => {
  const exporter = new InMemorySpanExporter();
  const provider = new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] });
  const { call } = await observed([EDGE, BROKEN], new Tracer(provider, '0'));
  for (const domain of [undefined, 'broken', SECRET]) await call({}, domain);
  const spans = exporter.getFinishedSpans();
  expect(spans.map((span) => [span.name, span.spanContext().traceId])).toEqual(
    Array(3).fill(['tollgate.ratelimit', TRACE_ID]),
  );
  expect(spans[0]!.attributes).toMatchObject({ 'tollgate.result': 'ok', 'tollgate.limits': ['user'] });
  expect(spans.map(({ status }) => status.code === SpanStatusCode.ERROR)).toEqual([false, true, false]);
  expect(JSON.stringify(spans.map(({ attributes }) => attributes))).not.toContain(SECRET);
});
