import type { ExpressionError } from '../cel/expression.js';
import { NotAMapError } from '../cel/not-a-map.js';
import { Denial, policyError } from '../common/denial.js';

/** Gives the denial for an expression that failed: 400 if the shape of the caller's body is the cause, else 500. */
export function denialForFailure(error: ExpressionError, reason: string): Denial {
  return error instanceof NotAMapError && error.isInInput
    ? new Denial('invalid_request', 'the body has another kind of value where a JSON object is expected', reason)
    : policyError(reason);
}
