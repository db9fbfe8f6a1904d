import type { Json } from '../common/json.js';

/** The largest result of the type `quantity`. */
export const MAX_QUANTITY = 1e12;

/** Why an expression gave no value. The message never quotes a caller's text. */
export class ExpressionError {
  constructor(
    readonly message: string,
    /** The failure of the variable or field that made this expression fail, if that is why it did. */
    readonly cause?: ExpressionError,
  ) {}
}

/** A field that is known not to be there. Reading it fails like any other error, but `has()` is false. */
export class AbsentField extends ExpressionError {}

/** The variables that an expression may read, each with its fields, or `any` if these are not known in advance. */
export type Vocabulary = Readonly<Record<string, readonly string[] | 'any'>>;

/** Says why `variable.field` can never have this key, or gives `undefined` if it can. */
export type KeyCheck = (variable: string, field: string, key: string) => string | undefined;

export interface Scope {
  /** Gives the value of a variable, or of a field that the vocabulary lists. It may give an `ExpressionError`. */
  resolve(variable: string, field: string | undefined): unknown;
  /** Whether a field is left out of its whole variable, in an expression that does not name that field. */
  needsNaming?(variable: string, field: string): boolean;
  /** Whether a `variable.field` is outside input of any shape, or is computed from such input. */
  holdsInput?(name: string): boolean;
}

export interface ResultTypes {
  boolean: boolean;
  /** A whole number from 0 to 10¹². */
  quantity: number;
  quantityOrNull: number | null;
  /** Text, or an integer as text. */
  text: string;
  textOrNull: string | null;
  json: Json;
  /** Any CEL value, unconverted, for another expression to read. */
  opaque: unknown;
}

export interface Expression<T> {
  readonly source: string;
  /** The variables that the expression reads. */
  readonly variables: ReadonlySet<string>;
  /** Each `variable.field` that the expression reads. */
  readonly fields: ReadonlySet<string>;
  /** The expression's value, if it reads no variable. */
  readonly constant: T | undefined;
  evaluate(scope: Scope): T | ExpressionError;
}
