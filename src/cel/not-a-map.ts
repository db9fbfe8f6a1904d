import { Denial, policyError } from '../common/denial.js';
import { ExpressionError } from './expression.js';

export const NOT_A_MAP = 'has() was given a value that is not a map';

/** The failure of an expression in which `has()` was asked for a field of a list, a scalar or null. */
export class NotAMapError extends ExpressionError {
  constructor(
    message: string,
    /** Whether that value comes from what the scope marks as outside input, so that the expression is not at fault. */
    readonly isInBody: boolean,
    /** What the expression gives if such a field counts as absent. It may be an `ExpressionError`. */
    readonly resultIfAbsent: unknown,
  ) {
    super(message);
  }
}

/** The refusal for an expression that failed: 400 if the shape of the caller's body is the cause, else 500. */
export function denialForFailure(error: ExpressionError, reason: string): Denial {
  return error instanceof NotAMapError && error.isInBody
    ? new Denial('invalid_request', 'the body has another kind of value where a JSON object is expected', reason)
    : policyError(reason);
}
