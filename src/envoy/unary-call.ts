import { constants, type IncomingHttpHeaders, type ServerHttp2Stream } from 'node:http2';
import type { sendUnaryData, ServerUnaryCall, status } from '@grpc/grpc-js';
import type { HeaderReader } from '../telemetry/gate-observer.js';
import type { CancellationLog } from './cancellations.js';
import { CheckStream, timeoutMsOf } from './check-stream.js';

/** One call with one message, whether it came on a bare HTTP/2 stream or through grpc-js. */
export interface UnaryCall {
  readonly message: Buffer;
  readonly header: HeaderReader;
  /** How long the caller waits for the answer, if it says. */
  readonly timeoutMs: number | undefined;
  readonly arrivedAtMs?: number;
  readonly isCancelled: () => boolean;
  /** `onLost` runs if the caller is known to have gone before it had the whole answer. */
  answer(message: Buffer, onLost?: () => void): void;
  fail(code: status, cause: string): void;
}

/** Reads a call from a bare stream, and hands it to `serve` once its message is whole. */
export function readPlainCall(
  stream: ServerHttp2Stream,
  headers: IncomingHttpHeaders,
  cancellations: CancellationLog,
  serve: (call: UnaryCall) => void,
): void {
  const { session } = stream;
  const arrivedAtMs = performance.now();
  const call = new CheckStream(stream);
  let onAnswerLost: (() => void) | undefined;
  stream.on('close', () => {
    if (stream.rstCode === constants.NGHTTP2_NO_ERROR && stream.headersSent) return;
    cancellations.note(session);
    // Envoy acts on an answer only once it has the trailers. If those went out, the request may be open.
    if (!stream.sentTrailers) onAnswerLost?.();
  });
  call.read((message) =>
    serve({
      message,
      header: (name) => headers[name]?.toString(),
      timeoutMs: timeoutMsOf(headers),
      arrivedAtMs,
      isCancelled: () => call.isCancelled,
      answer(response, onLost) {
        if (call.isCancelled) return onLost?.();
        onAnswerLost = onLost;
        call.answer(response);
      },
      fail: (code, cause) => call.fail(code, cause),
    }),
  );
}

export function fromGrpcJs(call: ServerUnaryCall<Buffer, Buffer>, callback: sendUnaryData<Buffer>): UnaryCall {
  return {
    message: call.request,
    header: (name) => call.metadata.get(name)[0]?.toString(),
    timeoutMs: Number(call.getDeadline()) - Date.now(),
    isCancelled: () => call.cancelled,
    answer: (response, onLost) => (call.cancelled ? onLost?.() : callback(null, response)),
    fail: (code, details) => callback({ code, details }),
  };
}
