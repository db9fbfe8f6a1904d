import type { AccessLogCommon, HTTPResponseProperties } from '../gen/envoy/data/accesslog/v3/accesslog.js';
import type { ResponseReport, TokenUsage } from '../http/response-report.js';
import { METADATA_NAMESPACE } from './answer-parts.js';

/** Where the Lua filter of envoy-llm.yaml records an answer's final usage. */
const USAGE_NAMESPACE = 'tollgate.usage';

function isCount(value: unknown): value is number {
  return typeof value === 'number' && Number.isSafeInteger(value) && value >= 0;
}

/** Any filter may write this namespace, so figures that make no sense count as none. */
function usageOf({ input, cachedInput = 0, output, model = '' }: Record<string, unknown> = {}): TokenUsage | undefined {
  if (!isCount(input) || !isCount(cachedInput) || !isCount(output) || typeof model !== 'string') return undefined;
  return cachedInput <= input ? { input, cachedInput, output, model } : undefined;
}

/** Reads what an access log entry says of an answer, beyond its status and headers. */
export function reportOf(response: HTTPResponseProperties, common: AccessLogCommon): ResponseReport {
  const namespaces = common.metadata?.filterMetadata;
  // A gRPC answer with no message has its status among the headers.
  const status = response.responseTrailers.get('grpc-status') ?? response.responseHeaders.get('grpc-status') ?? '';
  return {
    usage: usageOf(namespaces?.get(USAGE_NAMESPACE)),
    trailers: Object.fromEntries(response.responseTrailers),
    grpcStatus: /^\d{1,9}$/.test(status) ? Number(status) : undefined,
    // Tollgate's own namespace is left out because it holds the ticket.
    metadata: Object.fromEntries([...(namespaces ?? [])].filter(([name]) => name !== METADATA_NAMESPACE)),
  };
}
