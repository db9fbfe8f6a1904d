import { status as GrpcStatus } from '@grpc/grpc-js';
import type { Decision } from '../admission/decision.js';
import { rawName, rawPairs, type StrippedQuery } from '../http/query.js';
import type { Header } from '../quota/headers.js';
import { grpcCallerHeaders, metadataOf } from './answer-parts.js';
import { messageField, numberField, textField, toBuffer, type Encoded } from './wire.js';

// The numbers of the fields, in envoy.service.auth.v3, envoy.config.core.v3 and google.protobuf.
const RESPONSE = { status: 1, denied: 2, ok: 3, dynamicMetadata: 4 };
const OK = { headers: 2, headersToRemove: 5, responseHeadersToAdd: 6, queryParametersToRemove: 8 };
const DENIED = { status: 1, headers: 2, body: 3 };
const STATUS = { code: 1 };
const HEADER_OPTION = { header: 1, append: 2, appendAction: 3, keepEmptyValue: 4 };
const OVERWRITE_IF_EXISTS_OR_ADD = 2;
const ENTRY = { key: 1, value: 2 };
const STRUCT = { fields: 1 };
const VALUE = { string: 3 };

/** Envoy looks only at the gRPC status, so a policy's `respond` is sent as a refusal, whatever its HTTP status. */
const ALLOWED = messageField(RESPONSE.status, '');
const REFUSED = messageField(RESPONSE.status, numberField(STATUS.code, GrpcStatus.PERMISSION_DENIED));

/** Envoy reads one or the other of these fields, depending on the header's kind. With neither it adds a second copy. */
const OVERWRITE =
  messageField(HEADER_OPTION.append, '') + numberField(HEADER_OPTION.appendAction, OVERWRITE_IF_EXISTS_OR_ADD);
const OVERWRITE_WITH_NOTHING = OVERWRITE + numberField(HEADER_OPTION.keepEmptyValue, 1);

function headerFields(field: number, headers: readonly Header[]): Encoded {
  let fields = '';
  for (const [name, value] of headers) {
    const header = messageField(HEADER_OPTION.header, textField(ENTRY.key, name) + textField(ENTRY.value, value));
    fields += messageField(field, header + (value === '' ? OVERWRITE_WITH_NOTHING : OVERWRITE));
  }
  return fields;
}

function metadata(decision: Decision): Encoded {
  const entries = metadataOf(decision);
  // This tells `tollgate check` which values it must not print.
  if (decision.secretHeaders.size > 0) entries.push(['secretHeaders', [...decision.secretHeaders.keys()].join()]);
  let fields = '';
  for (const [name, text] of entries) {
    const value = messageField(ENTRY.value, textField(VALUE.string, text));
    fields += messageField(STRUCT.fields, textField(ENTRY.key, name) + value);
  }
  return messageField(RESPONSE.dynamicMetadata, fields);
}

/** When Envoy removes a parameter, it sorts the others by name and writes `a` as `a=`. */
function survivesRebuilding(target: string): boolean {
  const pairs = rawPairs(target);
  return pairs.every((pair, i) => pair.includes('=') && rawName(pairs[i - 1] ?? '') <= rawName(pair));
}

/**
 * Has Envoy remove the parameters, or replaces the whole target where that would change the others. A target with
 * bytes that are not UTF-8 is never replaced, because it was not read exactly.
 */
function queryFields({ target, removed }: StrippedQuery): Encoded {
  if (!survivesRebuilding(target) && !target.includes('\ufffd')) return headerFields(OK.headers, [[':path', target]]);
  return removed.map((name) => textField(OK.queryParametersToRemove, name)).join('');
}

function allow(decision: Decision): Encoded {
  const { removedHeaders, strippedQuery, headers } = decision;
  let fields =
    headerFields(OK.headers, decision.revealUpstreamHeaders()) + headerFields(OK.responseHeadersToAdd, headers);
  for (const name of removedHeaders) fields += textField(OK.headersToRemove, name);
  if (strippedQuery) fields += queryFields(strippedQuery);
  return ALLOWED + messageField(RESPONSE.ok, fields);
}

function refuse(decision: Decision): Encoded {
  const status = messageField(DENIED.status, numberField(STATUS.code, decision.status));
  const headers = headerFields(DENIED.headers, [...decision.headers, ...grpcCallerHeaders(decision)]);
  return REFUSED + messageField(RESPONSE.denied, status + headers + textField(DENIED.body, decision.body));
}

export function writeCheckResponse(decision: Decision): Buffer {
  return toBuffer((decision.verdict === 'allow' ? allow(decision) : refuse(decision)) + metadata(decision));
}
