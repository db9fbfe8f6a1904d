import type { Decision } from '../admission/decision.js';
import type { Header } from '../quota/headers.js';

/** The namespace of dynamic metadata in which Envoy stores a check's metadata. */
export const METADATA_NAMESPACE = 'envoy.filters.http.ext_authz';
/** In HTTP mode metadata travels as headers, and Envoy files each under the header's name. */
export const HTTP_METADATA_PREFIX = 'tollgate-';

const RESOURCE_EXHAUSTED: readonly Header[] = [['grpc-status', '8']];
const NO_HEADERS: readonly Header[] = [];

/** Gives the metadata of an answer, which Envoy's access log can read. */
export function metadataOf({ code, identity, plan, ticket }: Decision): Header[] {
  const fields: Header[] = [['code', code]];
  if (typeof identity?.id === 'string') fields.push(['identity', identity.id]);
  if (plan !== undefined) fields.push(['plan', plan]);
  if (ticket !== undefined) fields.push(['ticket', ticket]);
  return fields;
}

/** Tells a gRPC caller RESOURCE_EXHAUSTED for a 429. Envoy would say UNAVAILABLE, which clients retry. */
export function grpcCallerHeaders({ status, request }: Decision): readonly Header[] {
  const isGrpc = status === 429 && request?.headers.get('content-type')?.startsWith('application/grpc');
  return isGrpc ? RESOURCE_EXHAUSTED : NO_HEADERS;
}
