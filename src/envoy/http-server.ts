import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { Decision } from '../admission/decision.js';
import { WELL_KNOWN_PATH } from '../authn/resource-metadata.js';
import { escapeHeaderText } from '../http/header-value.js';
import type { RawRequest } from '../http/request.js';
import { itemAt } from '../common/collections.js';
import type { Log } from '../common/log.js';
import type { Resources } from '../config/resources.js';
import { grpcCallerHeaders, HTTP_METADATA_PREFIX, metadataOf } from './answer-parts.js';
import { CancellationLog } from './cancellations.js';
import { isContentTypeCarried, restoreCarriedHeaders, TIMEOUT_HEADER } from './carried-headers.js';
import type { PendingCheck } from './check-queue.js';
import { OVERLOADED, type Gate } from './gate.js';

/** This is above the chain's limit, so that the chain sees a body as too large. The rest is read and dropped. */
const MAX_KEPT_BODY_BYTES = 2 * 1024 * 1024;
/** This is above Envoy's default limit for a request's headers, 60 KB. */
const MAX_HEADER_BYTES = 128 * 1024;
const SHUTDOWN_WAIT_MS = 2000;
const NO_CONTEXT: ReadonlyMap<string, string> = new Map();
const NOT_ASCII = /[\x80-\xff]/;
/** The names that envoy/envoy-http.yaml passes to the upstream, and those that it passes to the client. */
const FOR_UPSTREAM = /^x-|^authorization$/;
const FOR_CLIENT = /ratelimit/;
const REMOVAL_HEADER = 'x-envoy-auth-headers-to-remove';
const DOCUMENT_PROBLEM =
  'Envoy takes the 200 of this document for "allow"; use gRPC mode, or leave this out and let the upstream serve ' +
  `${WELL_KNOWN_PATH}/** under a policy that lists anonymous`;
const CERTIFICATE_PROBLEM =
  "Envoy could name the client's certificate only in a header, which a client may write too; use gRPC mode";

function upstreamHeaderProblem(name: string): string | undefined {
  if (!FOR_UPSTREAM.test(name))
    return "Envoy would pass a client's own copy in place of this header; use a name that starts with x-";
  if (FOR_CLIENT.test(name)) return 'Envoy would show this header to the client; use a name without "ratelimit"';
  return name === REMOVAL_HEADER ? 'Envoy takes this header for a list of names to remove' : undefined;
}

/**
 * Reports settings that are safe over gRPC but not in HTTP mode, where an answer is only a status and a list of
 * headers.
 */
export function vetForHttpMode({ AdmissionPolicy: policies, Authenticator: authenticators }: Resources): void {
  for (const { spec, context } of authenticators.values()) {
    if (spec?.resourceMetadata) context.at('resourceMetadata').report(`with --http-listen, ${DOCUMENT_PROBLEM}`);
    if (spec?.clientCertificate) context.at('clientCertificate').report(`with --http-listen, ${CERTIFICATE_PROBLEM}`);
    spec?.credentials.forEach(({ strip, cookie, query }, i) => {
      if (!strip || (cookie ?? query) === undefined) return;
      const why =
        cookie === undefined
          ? 'Envoy cannot be told to remove a query parameter; use gRPC mode'
          : 'Envoy would not take a changed Cookie header; use gRPC mode, or remove all cookies with upstreamHeaders.remove';
      context.at('credentials', i, 'strip').report(`with --http-listen, ${why}`);
    });
  }
  for (const { spec, context } of policies.values()) {
    const refuse = (why: string, ...field: string[]): void => context.at(...field).report(`with --http-listen, ${why}`);
    if (spec?.respond?.status === 200)
      refuse('Envoy takes a 200 for "allow"; use another status, such as 203', 'respond', 'status');
    for (const field of ['respond', 'denial'] as const) {
      for (const name of Object.keys(spec?.[field]?.headers ?? {})) {
        if (name.toLowerCase().startsWith(HTTP_METADATA_PREFIX))
          refuse(`names that start with ${HTTP_METADATA_PREFIX} are for the access log`, field, 'headers', name);
      }
    }
    for (const field of ['set', 'setFromSecret'] as const) {
      for (const name of Object.keys(spec?.upstreamHeaders?.[field] ?? {})) {
        const problem = upstreamHeaderProblem(name.toLowerCase());
        if (problem) refuse(problem, 'upstreamHeaders', field, name);
      }
    }
  }
}

/** Node reads a request as Latin-1, and the chain as UTF-8. */
function asUtf8(text: string): string {
  return NOT_ASCII.test(text) ? Buffer.from(text, 'latin1').toString() : text;
}

/** Reads the raw header lines, because Node would keep only the first of two `Authorization` headers. */
function headersOf({ rawHeaders }: IncomingMessage): Map<string, string> {
  const headers = new Map<string, string>();
  for (let i = 0; i < rawHeaders.length; i += 2) {
    const name = itemAt(rawHeaders, i).toLowerCase();
    const value = asUtf8(itemAt(rawHeaders, i + 1));
    const earlier = headers.get(name);
    headers.set(name, earlier === undefined ? value : `${earlier},${value}`);
  }
  return headers;
}

function requestOf(message: IncomingMessage, headers: ReadonlyMap<string, string>, body: string | Buffer): RawRequest {
  const forwardedFor = headers.get('x-forwarded-for');
  return {
    method: message.method ?? '',
    scheme: headers.get('x-forwarded-proto') ?? 'http',
    host: headers.get('host') ?? '',
    target: asUtf8(message.url ?? ''),
    headers,
    body,
    // With use_remote_address, the last entry is Envoy's own peer.
    peer: forwardedFor?.slice(forwardedFor.lastIndexOf(',') + 1) ?? message.socket.remoteAddress ?? '',
    principal: '',
    context: NO_CONTEXT,
  };
}

function readBody(message: IncomingMessage, done: (body: Buffer) => void): void {
  const chunks: Buffer[] = [];
  let size = 0;
  message.on('data', (chunk: Buffer) => {
    if (size < MAX_KEPT_BODY_BYTES) chunks.push(chunk);
    size += chunk.length;
  });
  message.on('end', () => done(Buffer.concat(chunks)));
}

/** One list serves the upstream, the client and the access log: Envoy's configuration says which gets which. */
function answerHeaders(decision: Decision): string[] {
  const { headers, removedHeaders, body } = decision;
  const lines = ['content-length', String(Buffer.byteLength(body))];
  for (const list of [decision.revealUpstreamHeaders(), headers, grpcCallerHeaders(decision)]) {
    for (const [name, value] of list) lines.push(name, value);
  }
  if (removedHeaders.length > 0) lines.push(REMOVAL_HEADER, removedHeaders.join());
  for (const [name, value] of metadataOf(decision)) lines.push(HTTP_METADATA_PREFIX + name, escapeHeaderText(value));
  return lines;
}

/** Serves ext_authz in HTTP mode: Envoy sends the request itself, and only a 200 allows it. */
export class HttpServer {
  readonly server: Server;
  private readonly cancellations: CancellationLog;
  private draining = false;
  private hasWarnedOfFailingOpen = false;

  constructor(
    private readonly gate: Gate,
    private readonly log: Log,
  ) {
    this.cancellations = new CancellationLog(log);
    // Envoy decides when an idle connection ends. If we did, the close could cross a check on its way.
    const options = { maxHeaderSize: MAX_HEADER_BYTES, keepAliveTimeout: 0, keepAlive: true, requireHostHeader: false };
    const handle = this.handle.bind(this);
    // An `Expect` header is meant for the upstream. Node would answer one that it does not know with 417.
    this.server = createServer(options, handle).on('checkExpectation', handle);
    this.server.maxHeadersCount = 0;
    // Node accepts one connection in each turn of the event loop. If each turn also ran checks, the rest would time
    // out.
    this.server.on('connection', () => gate.noteUnreadInput());
  }

  /** Has Envoy drop each connection after its next answer. */
  drain(): void {
    this.draining = true;
  }

  close(): Promise<void> {
    const timer = setTimeout(() => this.server.closeAllConnections(), SHUTDOWN_WAIT_MS);
    return new Promise((resolve) => this.server.close(() => resolve(clearTimeout(timer))));
  }

  private handle(message: IncomingMessage, response: ServerResponse): void {
    const headers = headersOf(message);
    const hasBody = headers.has('transfer-encoding') || (headers.get('content-length') ?? '0') !== '0';
    if (!isContentTypeCarried(headers)) this.warnOfFailingOpen();
    restoreCarriedHeaders(headers);
    response.on('close', () => {
      if (!response.writableEnded) this.cancellations.note();
    });
    if (hasBody) readBody(message, (body) => this.answer(requestOf(message, headers, body), response));
    else this.answer(requestOf(message, headers, ''), response);
  }

  private warnOfFailingOpen(): void {
    if (this.hasWarnedOfFailingOpen) return;
    this.hasWarnedOfFailingOpen = true;
    this.log.warn(
      { cure: 'copy disallowed_headers and headers_to_add from envoy/envoy-http.yaml; see SECURITY.md' },
      "Envoy's configuration fails open: when a check fails, it admits any request with Content-Type: application/grpc",
    );
  }

  private answer(request: RawRequest, response: ServerResponse): void {
    const check: PendingCheck = {
      timeoutMs: Number(response.req.headers[TIMEOUT_HEADER]) || undefined,
      isCancelled: () => !response.req.socket.writable,
      run: () => this.gate.check(request).then((decision) => this.write(decision, response)),
      shed: () => this.write(OVERLOADED, response),
    };
    // Envoy cancels by closing the connection, which Node sees one turn later than the request that came before it.
    setImmediate(() => this.gate.enqueue(check));
  }

  private write(decision: Decision, response: ServerResponse): void {
    // Envoy has cancelled the check, so no access log entry will free its seats.
    if (!response.req.socket.writable) return this.gate.withdraw(decision);
    const headers = answerHeaders(decision);
    if (this.draining) headers.push('connection', 'close');
    response.sendDate = false;
    response.writeHead(decision.status, headers).end(decision.body);
  }
}
