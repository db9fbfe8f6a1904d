import type { Log } from '../common/log.js';
import type { Tracer } from './otlp-tracer.js';

/** OpenTelemetry is not even loaded unless the standard variables ask for traces. */
export async function startTracing(version: string, log: Log): Promise<Tracer | undefined> {
  const { env } = process;
  const exporter = env.OTEL_TRACES_EXPORTER?.trim().toLowerCase();
  if (env.OTEL_SDK_DISABLED?.toLowerCase() === 'true' || exporter === 'none') return undefined;
  if (!exporter && !env.OTEL_EXPORTER_OTLP_ENDPOINT && !env.OTEL_EXPORTER_OTLP_TRACES_ENDPOINT) return undefined;
  const { createOtlpTracer } = await import('./otlp-tracer.js');
  return createOtlpTracer(version, log);
}
