import { status } from '@grpc/grpc-js';
import { RATE_LIMIT_CODES, type RateLimitAnswer } from '../admission/rate-limit/call.js';
import { readCheckRequest } from './check-request.js';
import { writeCheckResponse } from './check-response.js';
import { OVERLOADED, type Gate } from './gate.js';
import { readRateLimitRequest, writeRateLimitResponse } from './rate-limit-codec.js';
import type { UnaryCall } from './unary-call.js';

const OVERLOADED_RESPONSE = writeCheckResponse(OVERLOADED);

export function serveCheck(gate: Gate, call: UnaryCall): void {
  gate.enqueue({
    arrivedAtMs: call.arrivedAtMs,
    timeoutMs: call.timeoutMs,
    isCancelled: () => call.isCancelled(),
    run: () =>
      gate
        .check(readCheckRequest(call.message), call.header)
        .then((decision) => call.answer(writeCheckResponse(decision), () => gate.withdraw(decision))),
    shed: () => call.answer(OVERLOADED_RESPONSE),
  });
}

function reply(call: UnaryCall, answer: RateLimitAnswer): void {
  const code = RATE_LIMIT_CODES[answer.result];
  if (code === 'OK' || code === 'OVER_LIMIT') call.answer(writeRateLimitResponse(answer));
  else call.fail(status[code], answer.reason ?? answer.result);
}

/** Puts the call in the same queue as the checks, so that one overload sheds both. */
export function serveRateLimit(gate: Gate, call: UnaryCall): void {
  gate.enqueue({
    isRateLimitCall: true,
    arrivedAtMs: call.arrivedAtMs,
    timeoutMs: call.timeoutMs,
    isCancelled: () => call.isCancelled(),
    run: () => gate.rateLimit(readRateLimitRequest(call.message), call.header).then((answer) => reply(call, answer)),
    shed: () => call.fail(status.UNAVAILABLE, 'this replica is overloaded'),
  });
}
