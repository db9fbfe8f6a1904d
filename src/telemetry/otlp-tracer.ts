import {
  ROOT_CONTEXT,
  SpanKind,
  SpanStatusCode,
  type Attributes,
  type TextMapGetter,
  type Tracer as SpanSource,
} from '@opentelemetry/api';
import { setGlobalErrorHandler, W3CTraceContextPropagator } from '@opentelemetry/core';
import { OTLPTraceExporter as GrpcExporter } from '@opentelemetry/exporter-trace-otlp-grpc';
import { OTLPTraceExporter as JsonExporter } from '@opentelemetry/exporter-trace-otlp-http';
import { OTLPTraceExporter as ProtobufExporter } from '@opentelemetry/exporter-trace-otlp-proto';
import { defaultResource, detectResources, envDetector, resourceFromAttributes } from '@opentelemetry/resources';
import { BasicTracerProvider, BatchSpanProcessor, type SpanExporter } from '@opentelemetry/sdk-trace-base';
import type { Decision } from '../admission/decision.js';
import type { RateLimitAnswer } from '../admission/rate-limit/call.js';
import { messageOf, UserError } from '../common/errors.js';
import type { Log } from '../common/log.js';
import type { GateObserver, HeaderReader } from './gate-observer.js';

const WARNING_INTERVAL_MS = 60_000;
const CLOSE_WAIT_MS = 1000;

const EXPORTERS: Record<string, new () => SpanExporter> = {
  'http/protobuf': ProtobufExporter,
  'http/json': JsonExporter,
  grpc: GrpcExporter,
};

const headerGetter: TextMapGetter<HeaderReader> = { get: (read, name) => read(name), keys: () => [] };

function createExporter(): SpanExporter {
  const { OTEL_TRACES_EXPORTER, OTEL_EXPORTER_OTLP_TRACES_PROTOCOL, OTEL_EXPORTER_OTLP_PROTOCOL } = process.env;
  if ((OTEL_TRACES_EXPORTER?.trim().toLowerCase() || 'otlp') !== 'otlp')
    throw new UserError('OTEL_TRACES_EXPORTER must be otlp or none');
  const protocol = OTEL_EXPORTER_OTLP_TRACES_PROTOCOL || OTEL_EXPORTER_OTLP_PROTOCOL || 'http/protobuf';
  const Exporter = Object.hasOwn(EXPORTERS, protocol) ? EXPORTERS[protocol] : undefined;
  if (!Exporter) throw new UserError(`OTEL_EXPORTER_OTLP_PROTOCOL must be one of ${Object.keys(EXPORTERS).join(', ')}`);
  return new Exporter();
}

/** A span carries neither the path nor the caller's id, because traces are read more widely than the decision log. */
function attributesOf({
  verdict,
  code,
  status,
  request,
  policies,
  authenticator,
  plan,
  unanswered,
}: Decision): Attributes {
  return {
    'tollgate.decision': verdict,
    'tollgate.code': code,
    'tollgate.status': status,
    'tollgate.policies': policies.map(({ name }) => name),
    'tollgate.authenticator': authenticator,
    'tollgate.plan': plan,
    'tollgate.without_store': unanswered.length > 0,
    'http.request.method': request?.method,
  };
}

/** The sampler, the batching and the exporter read their own `OTEL_` variables. */
export function createOtlpTracer(version: string, log: Log): Tracer {
  let warnedAtMs = -Infinity;
  setGlobalErrorHandler((error) => {
    if (performance.now() - warnedAtMs < WARNING_INTERVAL_MS) return;
    warnedAtMs = performance.now();
    log.warn({ cause: messageOf(error) }, 'cannot export spans');
  });
  const provider = new BasicTracerProvider({
    resource: defaultResource()
      .merge(resourceFromAttributes({ 'service.name': 'tollgate', 'service.version': version }))
      .merge(detectResources({ detectors: [envDetector] })),
    spanProcessors: [new BatchSpanProcessor(createExporter())],
  });
  return new Tracer(provider, version);
}

/** Records one span for each check and each rate-limit call. */
export class Tracer implements GateObserver {
  private readonly spans: SpanSource;
  private readonly propagator = new W3CTraceContextPropagator();

  constructor(
    private readonly provider: BasicTracerProvider,
    version: string,
  ) {
    this.spans = provider.getTracer('tollgate', version);
  }

  onDecision(decision: Decision, startMs: number, endMs: number, callHeaders: HeaderReader | undefined): void {
    // The best parent is Envoy's span for the check. Without one, the request's own header at least names the trace.
    const read: HeaderReader = callHeaders?.('traceparent')
      ? callHeaders
      : (name) => decision.request?.headers.get(name);
    const context = this.propagator.extract(ROOT_CONTEXT, read, headerGetter);
    const span = this.spans.startSpan('tollgate.check', { kind: SpanKind.SERVER, startTime: startMs }, context);
    if (span.isRecording()) span.setAttributes(attributesOf(decision));
    if (decision.status >= 500 && decision.denial) span.setStatus({ code: SpanStatusCode.ERROR });
    span.end(endMs);
  }

  onRateLimitAnswer(
    { result, domain, usages, unanswered }: RateLimitAnswer,
    startMs: number,
    endMs: number,
    callHeaders: HeaderReader | undefined,
  ): void {
    const context = callHeaders ? this.propagator.extract(ROOT_CONTEXT, callHeaders, headerGetter) : ROOT_CONTEXT;
    const span = this.spans.startSpan('tollgate.ratelimit', { kind: SpanKind.SERVER, startTime: startMs }, context);
    if (span.isRecording()) {
      span.setAttributes({
        'tollgate.result': result,
        'tollgate.domain': domain?.name,
        'tollgate.limits': [...new Set(usages.map(({ limit }) => limit.name))],
        'tollgate.without_store': unanswered.length > 0,
      });
    }
    if (result === 'unavailable' || result === 'policy_error') span.setStatus({ code: SpanStatusCode.ERROR });
    span.end(endMs);
  }

  /** Sends the spans that are still waiting. */
  close(): Promise<void> {
    return new Promise((resolve) => {
      setTimeout(resolve, CLOSE_WAIT_MS).unref();
      this.provider.shutdown().then(resolve, () => resolve());
    });
  }
}
