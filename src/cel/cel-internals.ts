import { parse } from '@bufbuild/cel';

// Every use of the private parts of @bufbuild/cel is in this file. Its version is exact in package.json, and
// test/unit/cel/cel-internals.test.ts fails if one of these parts changes.

/** A node of a syntax tree. The library does not export the type. */
export type Node = NonNullable<ReturnType<typeof parse>['expr']>;

export type Call = Extract<Node['exprKind'], { case: 'callExpr' }>['value'];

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

export function identifierNode(name: string): Node {
  const identifier = nodeOf('a');
  Object.assign(identifier.exprKind.value ?? {}, { name });
  return identifier;
}

/**
 * Builds a loop that only gives `value` a name within `body`: the name is its accumulator. The interpreter stops at an
 * accumulator's first value if that is an error, but keeps the error of a step until something reads it.
 */
export function bindingOf(name: string, value: Node, body: Node, fails: 'at once' | 'when read' = 'at once'): Node {
  const loop = nodeOf(fails === 'at once' ? '[].map(a, a)' : '[0].map(a, a)');
  const parts = fails === 'at once' ? { accuInit: value, loopStep: nodeOf('null') } : { loopStep: value };
  Object.assign(loop.exprKind.value ?? {}, { iterVar: '@unused', accuVar: name, result: body, ...parts });
  return loop;
}

/** Gives the nodes under a node, except the fixed start and result of the parser's own loops. */
export function childrenOf({ exprKind: kind }: Node): (Node | undefined)[] {
  switch (kind.case) {
    case 'selectExpr':
      return [kind.value.operand];
    case 'callExpr':
      return [kind.value.target, ...kind.value.args];
    case 'listExpr':
      return kind.value.elements;
    case 'structExpr':
      return kind.value.entries.flatMap(({ keyKind, value }) => [
        keyKind.case === 'mapKey' ? keyKind.value : undefined,
        value,
      ]);
    case 'comprehensionExpr': {
      const { iterRange, loopCondition, loopStep, accuVar, accuInit, result } = kind.value;
      return [iterRange, loopCondition, loopStep, ...(accuVar === ACCUMULATOR ? [] : [accuInit, result])];
    }
    default:
      return [];
  }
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
