import { constants, type IncomingHttpHeaders, type ServerHttp2Stream } from 'node:http2';
import { status } from '@grpc/grpc-js';
import type { CancellationLog } from './cancellations.js';
import type { UnaryCall } from './unary-call.js';

/** A larger message gets an RPC error. The limit is far above any body that Envoy should be told to buffer. */
export const MAX_MESSAGE_BYTES = 64 * 1024 * 1024;
/** A gRPC message follows one byte that says whether it is compressed, and four that give its length. */
const PREFIX_BYTES = 5;
const RESPONSE_HEADERS = { ':status': 200, 'content-type': 'application/grpc+proto' };
const NO_MESSAGE = Buffer.alloc(0);
const RESPONSE_OPTIONS = { waitForTrailers: true, sendDate: false };
const TIMEOUT_UNITS_MS: Readonly<Record<string, number>> = { H: 3.6e6, M: 60_000, S: 1000, m: 1, u: 1e-3, n: 1e-6 };

const ignore = (): void => undefined;

/** Whether `CheckStream` can read the call. Envoy's own gRPC client sends no other kind. */
export function isPlainGrpc(headers: IncomingHttpHeaders): boolean {
  const isCompressed = (headers['grpc-encoding'] ?? 'identity') !== 'identity';
  return !isCompressed && headers['content-type']?.startsWith('application/grpc') === true;
}

/** How long the caller waits for its answer, if it says. */
export function timeoutMsOf(headers: IncomingHttpHeaders): number | undefined {
  const timeout = headers['grpc-timeout'];
  if (typeof timeout !== 'string') return undefined;
  return Number(timeout.slice(0, -1)) * (TIMEOUT_UNITS_MS[timeout.slice(-1)] ?? NaN) || undefined;
}

function sendOk(this: ServerHttp2Stream): void {
  if (!this.destroyed) this.sendTrailers({ 'grpc-status': status.OK });
}

/**
 * Serves one unary gRPC call directly on its HTTP/2 stream. Through grpc-js, refusing a check costs half as much as
 * deciding it, so an overloaded replica would spend all its time on refusals.
 */
export class CheckStream implements UnaryCall {
  message: Buffer = NO_MESSAGE;
  readonly arrivedAtMs = performance.now();
  readonly timeoutMs: number | undefined;
  private chunks: Buffer[] = [];
  private size = 0;
  private onAnswerLost: (() => void) | undefined;

  constructor(
    private readonly stream: ServerHttp2Stream,
    private readonly headers: IncomingHttpHeaders,
    cancellations: CancellationLog,
  ) {
    this.timeoutMs = timeoutMsOf(headers);
    const { session } = stream;
    // An error also closes the stream, which then counts as cancelled.
    stream.on('error', ignore);
    stream.on('close', () => {
      if (stream.rstCode === constants.NGHTTP2_NO_ERROR && stream.headersSent) return;
      cancellations.note(session);
      // Envoy acts on an answer only once it has the trailers. If those went out, the request may be open.
      if (!stream.sentTrailers) this.onAnswerLost?.();
    });
  }

  readonly header = (name: string): string | undefined => this.headers[name]?.toString();

  /** Hands the call to `serve` once its message is whole. A call that does not hold exactly one gets an RPC error. */
  read(serve: (call: UnaryCall) => void): void {
    this.stream.on('data', (chunk: Buffer) => {
      this.size += chunk.length;
      if (this.size <= PREFIX_BYTES + MAX_MESSAGE_BYTES) return void this.chunks.push(chunk);
      this.chunks = [];
      this.fail(status.RESOURCE_EXHAUSTED, `the message is larger than ${MAX_MESSAGE_BYTES} bytes`);
    });
    this.stream.on('end', () => {
      const body = Buffer.concat(this.chunks);
      this.chunks = [];
      if (body.length < PREFIX_BYTES || body[0] !== 0 || body.readUInt32BE(1) !== body.length - PREFIX_BYTES)
        return this.fail(status.INTERNAL, 'the call must hold one whole, uncompressed message');
      this.message = body.subarray(PREFIX_BYTES);
      serve(this);
    });
  }

  /** Also ends a call that is past its deadline. The queue and the answer both ask, so no call needs a timer. */
  isCancelled(): boolean {
    if (this.isClosed) return true;
    if (performance.now() - this.arrivedAtMs <= (this.timeoutMs ?? Infinity)) return false;
    this.fail(status.DEADLINE_EXCEEDED, 'Deadline exceeded');
    return true;
  }

  answer(message: Buffer, onLost?: () => void): void {
    if (this.isCancelled()) return onLost?.();
    this.onAnswerLost = onLost;
    const body = Buffer.allocUnsafe(PREFIX_BYTES + message.length);
    body[0] = 0;
    body.writeUInt32BE(message.length, 1);
    body.set(message, PREFIX_BYTES);
    this.stream.respond(RESPONSE_HEADERS, RESPONSE_OPTIONS);
    this.stream.on('wantTrailers', sendOk).end(body);
  }

  fail(code: status, cause: string): void {
    if (this.isClosed || this.stream.headersSent) return;
    // gRPC wants the message percent-encoded, and HTTP/2 would refuse some characters that a cause can hold.
    const message = cause.replace(/[^ -$&-~]+/g, (text) => Buffer.from(text).toString('hex').replace(/../g, '%$&'));
    this.stream.respond({ ...RESPONSE_HEADERS, 'grpc-status': code, 'grpc-message': message }, { endStream: true });
  }

  private get isClosed(): boolean {
    return this.stream.closed || this.stream.destroyed;
  }
}
