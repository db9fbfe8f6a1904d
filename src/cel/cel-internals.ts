import { parse } from '@bufbuild/cel';

// Every use of the private parts of @bufbuild/cel is in this file. Its version is exact in package.json, and
// test/unit/cel/cel-internals.test.ts fails if one of these parts changes.

/** A node of a syntax tree. The library does not export the type. */
export type Node = NonNullable<ReturnType<typeof parse>['expr']>;

/** The variable in which the loops of the parser's macros, such as `map` and `filter`, build their result. */
export const ACCUMULATOR = '@result';

/** Matches the names that the parser gives to operators. The interpreter evaluates some with no registered function. */
export const OPERATOR = /^[_@!-]/;

/** Matches the error messages that name only types and functions, and no value. */
const SAFE_MESSAGE =
  /^(found no matching overload|type mismatch|cannot apply |no such key$|(int|uint) (divide|modulus) by zero$)/;

export function nodeOf(source: string): Node {
  return parse(source).expr;
}

/** Builds a call by editing a parsed one, so that the function can have a name that no source text can spell. */
export function callOf(name: string, ...args: (Node | undefined)[]): Node {
  const call = nodeOf('f()');
  Object.assign(call.exprKind.value ?? {}, { function: name, args });
  return call;
}

/**
 * Rewords an evaluation's error so that it quotes no value, since errors are logged and a value may be a token. The
 * library's errors have no codes, so they are recognized by their wording. The messages in `passedIn` are already safe.
 */
export function safeMessage(message: string, source: string, passedIn: readonly string[]): string {
  if (SAFE_MESSAGE.test(message) || passedIn.includes(message)) return message;
  const missing = /^field not found: (.*)$/s.exec(message)?.[1];
  if (missing !== undefined) return source.includes(missing) ? `no such key: ${missing}` : 'no such key';
  if (message.includes('out of bounds')) return 'no such index';
  return message.includes('overflow') ? 'a number overflowed' : 'the expression cannot be evaluated for these values';
}

/** Gives a parser's error on one line, without the placeholder that it has for a file's name. */
export function syntaxMessage(message: string): string {
  return message.replace(/^<input>:/, 'at ').replace(/\s+/g, ' ');
}
