import type { sendUnaryData, ServerUnaryCall, status } from '@grpc/grpc-js';
import type { HeaderReader } from '../telemetry/gate-observer.js';

/** One call with one message, whether it came on a bare HTTP/2 stream or through grpc-js. */
export interface UnaryCall {
  readonly message: Buffer;
  readonly header: HeaderReader;
  /** How long the caller waits for the answer, if it says. */
  readonly timeoutMs: number | undefined;
  readonly arrivedAtMs?: number;
  /** Whether the caller has stopped waiting. */
  isCancelled(): boolean;
  /** `onLost` runs if the caller is known to have gone before it had the whole answer. */
  answer(message: Buffer, onLost?: () => void): void;
  fail(code: status, cause: string): void;
}

export function fromGrpcJs(call: ServerUnaryCall<Buffer, Buffer>, callback: sendUnaryData<Buffer>): UnaryCall {
  const deadlineMs = Number(call.getDeadline());
  // grpc-js does not mark a call as cancelled if its deadline passed before its message was whole.
  const isCancelled = (): boolean => call.cancelled || Date.now() >= deadlineMs;
  return {
    message: call.request,
    header: (name) => call.metadata.get(name)[0]?.toString(),
    timeoutMs: deadlineMs - Date.now(),
    isCancelled,
    answer: (response, onLost) => (isCancelled() ? onLost?.() : callback(null, response)),
    fail: (code, details) => callback({ code, details }),
  };
}
