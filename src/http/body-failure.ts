import { ExpressionError, type Expression, type Scope } from '../cel/expression.js';

const NAMES_BODY = /(?<!\bvariables)\.\s*\??body\b|['"]body['"]/;

/** A body that cannot be read through the caller's fault. The message is fit for the caller. */
export class BadBody extends ExpressionError {
  constructor(
    message: string,
    readonly code: 'invalid_request' | 'body_too_large',
  ) {
    super(message);
  }
}

/** A compressed body that cannot be inflated. */
export class UndecodedBody extends ExpressionError {
  constructor(cause: ExpressionError) {
    super(cause.message, cause);
  }
}

/**
 * Whether one of the expressions reads `request.body` of a compressed body that cannot be inflated. `failurePolicy:
 * Ignore` does not skip such a rule, or a caller could escape it by adding a `Content-Encoding` header. The sources
 * are searched because a failure names only one of its causes.
 */
export function readsUndecodedBody(expressions: readonly Expression<unknown>[], scope: Scope): boolean {
  return (
    expressions.some(({ source }) => NAMES_BODY.test(source)) &&
    scope.resolve('request', 'body') instanceof UndecodedBody
  );
}
