import { AbsentField, ExpressionError } from './expression.js';
import { NotAMapError } from './not-a-map.js';
import { readFailedField } from './presence.js';

/**
 * A variable as a whole, which is what `has()` and `in` look into. A field that failed is not listed, and asking for it
 * fails too: taking it for absent would let a caller pass `!has(request.json)` with a body that we cannot read.
 */
export class FieldMap extends Map<string, unknown> {
  /** Each field that failed. */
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
