import type { ExpressionError } from '../cel/expression.js';
import { NotAMapError } from '../cel/not-a-map.js';
import { Denial, policyError } from '../common/denial.js';
import { BadBody } from './body-failure.js';

/** Gives the denial for an expression that failed: 400 or 413 if the caller's body is the cause, else 500. */
export function denialForFailure(error: ExpressionError, reason: string): Denial {
  if (error instanceof BadBody) return new Denial(error.code, error.message, reason);
  if (error instanceof NotAMapError && error.isInInput)
    return new Denial('invalid_request', 'the body has another kind of value where a JSON object is expected', reason);
  return error.cause ? denialForFailure(error.cause, reason) : policyError(reason);
}
