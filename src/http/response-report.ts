import { AbsentField, ExpressionError } from '../cel/expression.js';
import { toJson, type Json } from '../common/json.js';

/** The tokens of one call to a model, with the same meaning for every vendor. */
export interface TokenUsage {
  /** The prompt, with the part that was cached. */
  readonly input: number;
  readonly cachedInput: number;
  /** What the model generated, with its reasoning. */
  readonly output: number;
  /** The model that the answer names. An expression sees empty text if there is none. */
  readonly model?: string;
}

/** What is known of an answer once it has ended, beyond its status and headers. */
export interface ResponseReport {
  /** Set only if the upstream's final figures were seen. */
  readonly usage?: TokenUsage;
  readonly trailers?: Readonly<Record<string, string | number | boolean>>;
  readonly grpcStatus?: number;
  /** Envoy's dynamic metadata, by namespace. */
  readonly metadata?: Readonly<Record<string, unknown>>;
}

const NO_USAGE = new AbsentField('the answer had no final usage: test has(response.usage) first');
const NO_GRPC_STATUS = new AbsentField('the answer had no gRPC status: test has(response.grpcStatus) first');
const DEEP_METADATA = new ExpressionError("Envoy's metadata is nested too deeply to read");

function metadataOf({ metadata = {} }: ResponseReport): Json | ExpressionError {
  try {
    return toJson(metadata);
  } catch {
    return DEEP_METADATA;
  }
}

/** Gives a field of the variable `response`, or `undefined` for a field that is not part of the report. */
export function reportField(report: ResponseReport, field: string | undefined): Json | ExpressionError | undefined {
  const { usage, trailers = {}, grpcStatus } = report;
  switch (field) {
    case 'usage':
      return usage ? toJson({ ...usage, model: usage.model ?? '', total: usage.input + usage.output }) : NO_USAGE;
    case 'trailers':
      return new Map(Object.entries(trailers).map(([name, value]) => [name.toLowerCase(), `${value}`]));
    case 'grpcStatus':
      return grpcStatus === undefined ? NO_GRPC_STATUS : BigInt(grpcStatus);
    case 'metadata':
      return metadataOf(report);
    default:
      return undefined;
  }
}
