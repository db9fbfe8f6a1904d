import { ExpressionError } from './expression.js';

export const NOT_A_MAP = 'has() was given a value that is not a map';

/** The failure of an expression in which `has()` was asked for a field of a list, a scalar or null. */
export class NotAMapError extends ExpressionError {
  constructor(
    message: string,
    /** Whether that value comes from what the scope marks as outside input, so that the expression is not at fault. */
    readonly isInInput: boolean,
    /** What the expression gives if such a field counts as absent. It may be an `ExpressionError`. */
    readonly resultIfAbsent: unknown,
  ) {
    super(message);
  }
}
