import type { Json } from '../common/json.js';

/** The largest limit or cost. */
export const MAX_QUANTITY = 1e12;

/** Why an expression gave no value. The message never quotes a caller's text. */
export class ExpressionError {
  constructor(readonly message: string) {}
}

/** A field that is known not to be there. Reading it fails like any other error, but `has()` is false. */
export class AbsentField extends ExpressionError {}

/** The variables that an expression may name: for each, its fields, or `any` where these are not known at load. */
export type Vocabulary = Readonly<Record<string, readonly string[] | 'any'>>;

export interface Scope {
  /** A variable, or one field of a variable whose fields the vocabulary lists. May be an `ExpressionError`. */
  resolve(variable: string, field: string | undefined): unknown;
}

export interface ResultTypes {
  boolean: boolean;
  /** A whole number from 0 to 10¹². */
  quantity: number;
  /** Text, or an integer as text. */
  text: string;
  textOrNull: string | null;
  json: Json;
  /** Whatever CEL gave, to be used by CEL again. */
  opaque: unknown;
}

export interface Expression<T> {
  readonly source: string;
  /** The variables that it names. */
  readonly variables: ReadonlySet<string>;
  /** Each `variable.field` that it names. */
  readonly fields: ReadonlySet<string>;
  /** Its value, if that depends on no variable. */
  readonly constant: T | undefined;
  evaluate(scope: Scope): T | ExpressionError;
}

/** Gives the expression, or all that is wrong with it. */
export type ExpressionCompiler = <R extends keyof ResultTypes>(
  source: string,
  vocabulary: Vocabulary,
  result: R,
) => Expression<ResultTypes[R]> | string[];
