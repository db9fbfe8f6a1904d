import { status } from '@grpc/grpc-js';
import { RATE_LIMIT_CODES, type RateLimitAnswer } from '../admission/rate-limit/call.js';
import type { HeaderReader } from '../telemetry/gate-observer.js';
import type { PendingCheck } from './check-queue.js';
import type { Gate } from './gate.js';
import { readRateLimitRequest, writeRateLimitResponse } from './rate-limit-codec.js';

/** One call to `ShouldRateLimit`, whether it came on a bare stream or through grpc-js. */
export interface RateLimitRpc extends Pick<PendingCheck, 'timeoutMs' | 'arrivedAtMs' | 'isCancelled'> {
  readonly message: Buffer;
  readonly callHeaders: HeaderReader;
  answer(message: Buffer): void;
  fail(code: status, cause: string): void;
}

function reply(rpc: RateLimitRpc, answer: RateLimitAnswer): void {
  const code = RATE_LIMIT_CODES[answer.result];
  if (code === 'OK' || code === 'OVER_LIMIT') rpc.answer(writeRateLimitResponse(answer));
  else rpc.fail(status[code], answer.reason ?? answer.result);
}

/** Puts the call in the same queue as the checks, so that one overload sheds both. */
export function serveRateLimit(gate: Gate, rpc: RateLimitRpc): void {
  gate.enqueue({
    isRateLimitCall: true,
    arrivedAtMs: rpc.arrivedAtMs,
    timeoutMs: rpc.timeoutMs,
    isCancelled: () => rpc.isCancelled(),
    run: () => gate.rateLimit(readRateLimitRequest(rpc.message), rpc.callHeaders).then((answer) => reply(rpc, answer)),
    shed: () => rpc.fail(status.UNAVAILABLE, 'this replica is overloaded'),
  });
}
