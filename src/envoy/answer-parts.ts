import { status as GrpcStatus } from '@grpc/grpc-js';
import type { Decision } from '../admission/decision.js';
import type { Header } from '../quota/headers.js';

/** The namespace of dynamic metadata in which Envoy stores a check's metadata. */
export const METADATA_NAMESPACE = 'envoy.filters.http.ext_authz';
/** In HTTP mode metadata travels as headers, and Envoy files each under the header's name. */
export const HTTP_METADATA_PREFIX = 'tollgate-';

/** The gRPC status for each HTTP status of a refusal. */
const GRPC_STATUS: Readonly<Record<number, GrpcStatus>> = {
  400: GrpcStatus.INVALID_ARGUMENT,
  401: GrpcStatus.UNAUTHENTICATED,
  403: GrpcStatus.PERMISSION_DENIED,
  404: GrpcStatus.UNIMPLEMENTED,
  413: GrpcStatus.RESOURCE_EXHAUSTED,
  429: GrpcStatus.RESOURCE_EXHAUSTED,
  500: GrpcStatus.INTERNAL,
  502: GrpcStatus.UNAVAILABLE,
  503: GrpcStatus.UNAVAILABLE,
  504: GrpcStatus.UNAVAILABLE,
};
const NO_HEADERS: readonly Header[] = [];

/** Gives the metadata of an answer, which Envoy's access log can read. */
export function metadataOf({ code, identity, plan, ticket, seatTicket }: Decision): Header[] {
  const fields: Header[] = [['code', code]];
  if (typeof identity?.id === 'string') fields.push(['identity', identity.id]);
  if (plan !== undefined) fields.push(['plan', plan]);
  if (ticket !== undefined) fields.push(['ticket', ticket]);
  // Seats have a key of their own, so that Envoy can log them apart, and version 0.1.0 passes over them.
  if (seatTicket !== undefined) fields.push(['seats', seatTicket]);
  return fields;
}

/**
 * Tells a gRPC or gRPC-Web caller why it was refused. Left to itself, Envoy turns a 429 into UNAVAILABLE, which clients
 * retry, and a 400 into INTERNAL, and it gives a gRPC-Web caller no status at all.
 */
export function grpcCallerHeaders({ status, code, headers, request }: Decision): readonly Header[] {
  const type = status >= 400 ? request?.headers.get('content-type') : undefined;
  if (!type?.startsWith('application/grpc') || headers.some(([name]) => name === 'grpc-status')) return NO_HEADERS;
  const grpcStatus: Header = ['grpc-status', String(GRPC_STATUS[status] ?? GrpcStatus.UNKNOWN)];
  // Envoy makes the body a gRPC caller's message, but a gRPC-Web caller never sees the body.
  return type.startsWith('application/grpc-web') ? [grpcStatus, ['grpc-message', code]] : [grpcStatus];
}
