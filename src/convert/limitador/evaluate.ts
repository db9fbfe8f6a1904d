import { isDeepStrictEqual } from 'node:util';
import { RE2JS } from '@bufbuild/re2';
import { OPERATOR, type Call, type Node } from '../../cel/cel-internals.js';
import type { PeerLimit } from './limit.js';

// This is a model of Limitador's evaluation, from which the generated Tests take what they expect. It shares nothing
// with the translation or with Tollgate's own evaluation, so that a Test can show a fault in either.

export type Descriptors = readonly ReadonlyMap<string, string>[];

type Scope = ReadonlyMap<string, unknown>;

const NO_SUCH_KEY = new Error('no such key');
/** Limitador fails the call, or the model does not know what it does. */
const UNKNOWN = new Error('unknown');

function fail(error: Error): never {
  throw error;
}

function isNumber(value: unknown): value is bigint | number {
  return typeof value === 'bigint' || typeof value === 'number';
}

function textOf(value: unknown): string {
  return typeof value === 'string' ? value : fail(UNKNOWN);
}

/** The model knows whole numbers only where signed and unsigned ones behave alike. */
function wholeOf(value: unknown): bigint {
  const whole = typeof value === 'string' && /^\d+$/.test(value) ? BigInt(value) : value;
  return typeof whole === 'bigint' && whole >= 0n && whole < 2n ** 63n ? whole : fail(UNKNOWN);
}

function compare(a: unknown, b: unknown): number {
  if (isNumber(a) && isNumber(b)) return a < b ? -1 : Number(a > b);
  return Buffer.compare(Buffer.from(textOf(a)), Buffer.from(textOf(b)));
}

function equals(a: unknown, b: unknown): boolean {
  return isNumber(a) && isNumber(b) ? compare(a, b) === 0 : isDeepStrictEqual(a, b);
}

function contains(container: unknown, item: unknown): boolean {
  if (container instanceof Map) return container.has(item);
  if (Array.isArray(container)) return container.some((each) => equals(each, item));
  return typeof container === 'string' && typeof item === 'string' && container.includes(item);
}

function itemOf(container: unknown, key: unknown): unknown {
  if (Array.isArray(container) && typeof key === 'bigint') return container[Number(key)] ?? fail(UNKNOWN);
  return container instanceof Map && container.has(key) ? container.get(key) : fail(NO_SUCH_KEY);
}

function sizeOf(value: unknown): number {
  if (value instanceof Map) return value.size;
  return Array.isArray(value) ? value.length : Buffer.byteLength(textOf(value));
}

const FUNCTIONS: Record<string, (a: unknown, b: unknown) => unknown> = {
  '!_': (a) => !a,
  '_==_': equals,
  '_!=_': (a, b) => !equals(a, b),
  '_<_': (a, b) => compare(a, b) < 0,
  '_<=_': (a, b) => compare(a, b) <= 0,
  '_>_': (a, b) => compare(a, b) > 0,
  '_>=_': (a, b) => compare(a, b) >= 0,
  '_+_': (a, b) => (typeof a === 'string' ? a + textOf(b) : wholeOf(wholeOf(a) + wholeOf(b))),
  '_-_': (a, b) => wholeOf(wholeOf(a) - wholeOf(b)),
  '_*_': (a, b) => wholeOf(wholeOf(a) * wholeOf(b)),
  '_/_': (a, b) => wholeOf(a) / (wholeOf(b) || fail(UNKNOWN)),
  '_%_': (a, b) => wholeOf(a) % (wholeOf(b) || fail(UNKNOWN)),
  '_[_]': itemOf,
  '@in': (a, b) => contains(b, a),
  contains,
  startsWith: (a, b) => textOf(a).startsWith(textOf(b)),
  endsWith: (a, b) => textOf(a).endsWith(textOf(b)),
  // Beyond ASCII, the classes of Rust's patterns are wider than those of RE2.
  matches: (a, b) => (sizeOf(a) === textOf(a).length ? RE2JS.compile(textOf(b)).test(textOf(a)) : fail(UNKNOWN)),
  size: (a) => BigInt(sizeOf(a)),
  string: (a) => (typeof a === 'bigint' ? String(a) : textOf(a)),
  int: wholeOf,
  uint: wholeOf,
  double: (a) => Number(wholeOf(a)),
};

/** A missing key in `size(…)` or `int(…)` fails the call, though it does not in `….size()`. */
function evaluateFirstArgument(node: Node | undefined, scope: Scope): unknown {
  try {
    return evaluate(node, scope);
  } catch (error) {
    throw error === NO_SUCH_KEY ? UNKNOWN : error;
  }
}

function call({ function: name, target, args }: Call, scope: Scope): unknown {
  const [first, second, third] = args;
  if (name === '_&&_') return args.every((arg) => evaluate(arg, scope));
  if (name === '_||_') return args.some((arg) => evaluate(arg, scope));
  if (name === '_?_:_') return evaluate(evaluate(first, scope) ? second : third, scope);
  const isPlainFunction = target === undefined && !OPERATOR.test(name);
  const a = isPlainFunction ? evaluateFirstArgument(first, scope) : evaluate(target ?? first, scope);
  const other = target ? first : second;
  const b = other && evaluate(other, scope);
  return (FUNCTIONS[name] ?? fail(UNKNOWN))(a, b);
}

function evaluate(node: Node | undefined, scope: Scope): unknown {
  const kind = node?.exprKind;
  switch (kind?.case) {
    case 'constExpr':
      return kind.value.constantKind.case === 'nullValue' ? null : kind.value.constantKind.value;
    case 'identExpr':
      return scope.get(kind.value.name);
    case 'selectExpr': {
      const { operand, field, testOnly } = kind.value;
      const container = evaluate(operand, scope);
      return testOnly ? container instanceof Map && container.has(field) : itemOf(container, field);
    }
    case 'callExpr':
      return call(kind.value, scope);
    case 'listExpr':
      return kind.value.elements.map((element) => evaluate(element, scope));
    case 'structExpr':
      return new Map(
        kind.value.entries.map(({ keyKind, value }) => [
          keyKind.case === 'mapKey' ? evaluate(keyKind.value, scope) : fail(UNKNOWN),
          evaluate(value, scope),
        ]),
      );
    default:
      return fail(UNKNOWN);
  }
}

/** Whether Limitador counts the call against a limit that could be converted. Undefined means that it is not known. */
export function appliesTo(limit: PeerLimit, descriptors: Descriptors): boolean | undefined {
  const own = new Map([
    ['name', limit.name ?? null],
    ['id', limit.id ?? null],
  ]);
  const scope = new Map<string, unknown>([
    ['descriptors', descriptors],
    ['limit', own],
  ]);
  try {
    if (!limit.conditions.every(({ root }) => evaluate(root, scope))) return false;
    for (const { root } of limit.variables) evaluate(root, scope);
    return true;
  } catch (error) {
    if (error === NO_SUCH_KEY) return false;
    if (error === UNKNOWN) return undefined;
    throw error;
  }
}
