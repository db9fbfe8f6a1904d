import { AbsentField, ExpressionError } from './expression.js';
import { NotAMapError } from './not-a-map.js';
import { readFailedField } from './presence.js';

/**
 * A variable with all its fields, for `has()` and `in` to look into. A field that failed is not listed, and reading it
 * fails too. If it counted as absent, `!has(a.b)` would be true for a value that merely could not be read.
 */
export class FieldMap extends Map<string, unknown> {
  /** The error of each field that failed, by the field's name. */
  readonly failures = new Map<string, ExpressionError>();

  constructor(fields: readonly (readonly [name: string, value: unknown])[]) {
    super();
    for (const [name, value] of fields) {
      if (!(value instanceof ExpressionError)) this.set(name, value);
      else if (!(value instanceof AbsentField)) this.failures.set(name, value);
    }
  }

  override get(name: string): unknown {
    const failure = this.failures.get(name);
    if (failure instanceof NotAMapError) return readFailedField(failure);
    if (failure !== undefined) throw new Error(failure.message);
    return super.get(name);
  }
}
