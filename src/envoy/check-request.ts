import type { RawRequest } from '../http/request.js';
import { Denial } from '../common/denial.js';
import { FieldReader } from './wire.js';

const UNREADABLE = new Denial('invalid_request', 'the check is not a valid CheckRequest');
const NOT_HTTP = new Denial('invalid_request', 'the check describes no HTTP request');

// The numbers of the fields that the chain reads, in envoy.service.auth.v3 and envoy.config.core.v3.
const CHECK = { attributes: 1 };
const ATTRIBUTES = { source: 1, request: 4, contextExtensions: 10 };
const PEER = { address: 1, principal: 4, certificate: 5 };
const ADDRESS = { socketAddress: 1 };
const SOCKET_ADDRESS = { address: 2 };
const REQUEST = { http: 2 };
const HTTP = { method: 2, headers: 3, path: 4, host: 5, scheme: 6, body: 11, rawBody: 12, headerMap: 13 };
const HEADER_MAP = { headers: 1 };
const ENTRY = { key: 1, value: 2, rawValue: 3 };

const NO_CONTEXT: ReadonlyMap<string, string> = new Map();

type Draft = { -readonly [Field in keyof RawRequest]: RawRequest[Field] };

/** Reads an entry of a protobuf map, or a `HeaderValue`, which has the same field numbers. */
function readEntry(entry: FieldReader): [key: string, value: string] {
  let key = '';
  let value = '';
  while (entry.next()) {
    if (entry.field === ENTRY.key) key = entry.commonText();
    else if (entry.field === ENTRY.value || entry.field === ENTRY.rawValue) value ||= entry.text();
  }
  return [key, value];
}

/** With `encode_raw_headers`, Envoy fills `header_map` in place of `headers`, and does not join repeats. */
function readHeaderMap(map: FieldReader, headers: Map<string, string>): void {
  while (map.find(HEADER_MAP.headers)) {
    const [key, value] = readEntry(map.message());
    const name = key.toLowerCase();
    headers.set(name, headers.has(name) ? `${headers.get(name)},${value}` : value);
  }
}

function readHttp(http: FieldReader, request: Draft, headers: Map<string, string>): void {
  while (http.next()) {
    const { field } = http;
    if (field === HTTP.headers) {
      const entry = readEntry(http.message());
      headers.set(entry[0], entry[1]);
    } else if (field === HTTP.method) request.method = http.commonText();
    else if (field === HTTP.path) request.target = http.text();
    else if (field === HTTP.host) request.host = http.commonText();
    else if (field === HTTP.scheme) request.scheme = http.commonText();
    else if (field === HTTP.body || field === HTTP.rawBody) {
      request.body = http.bytes();
      request.isBodySanitized = field === HTTP.body;
    } else if (field === HTTP.headerMap) readHeaderMap(http.message(), headers);
  }
}

function readSource(source: FieldReader, request: Draft): void {
  while (source.next()) {
    if (source.field === PEER.principal) request.principal = source.text();
    else if (source.field === PEER.certificate) request.certificate = source.bytes();
    else if (source.field === PEER.address) {
      const socket = source.message().find(ADDRESS.socketAddress)?.message();
      request.peer = socket?.find(SOCKET_ADDRESS.address)?.text() ?? '';
    }
  }
}

function readAttributes(attributes: FieldReader): RawRequest | Denial {
  const headers = new Map<string, string>();
  const request: Draft = {
    method: '',
    scheme: '',
    host: '',
    target: '',
    headers,
    body: '',
    peer: '',
    principal: '',
    context: NO_CONTEXT,
  };
  let http: FieldReader | undefined;
  let context: Map<string, string> | undefined;
  while (attributes.next()) {
    const { field } = attributes;
    if (field === ATTRIBUTES.source) readSource(attributes.message(), request);
    else if (field === ATTRIBUTES.request) http = attributes.message().find(REQUEST.http)?.message();
    else if (field === ATTRIBUTES.contextExtensions)
      request.context = (context ??= new Map()).set(...readEntry(attributes.message()));
  }
  if (http === undefined) return NOT_HTTP;
  readHttp(http, request, headers);
  return request;
}

export function readCheckRequest(message: Buffer): RawRequest | Denial {
  try {
    const attributes = new FieldReader(message).find(CHECK.attributes)?.message();
    return attributes ? readAttributes(attributes) : NOT_HTTP;
  } catch {
    return UNREADABLE;
  }
}
