import { identifierOf } from './analyse.js';
import type { Node } from './cel-internals.js';
import { environment } from './environment.js';

/** The numeric types are one kind here, because CEL compares them with each other. */
export type Kind = 'bool' | 'string' | 'number' | 'bytes' | 'list' | 'map' | 'null' | 'timestamp' | 'duration';

/** Says why a string can never equal `text`, or have it as that part. Gives `undefined` if it can. */
export type TextCheck = (text: string, part: 'whole' | 'start' | 'any') => string | undefined;

/** What is known of a value without running the expression. Where nothing is known, the type is `undefined`. */
export interface StaticType {
  readonly kind: Kind;
  readonly isNullable?: boolean;
  /** The types of a map's known fields. */
  readonly fields?: StaticTypes;
  /** The type of a list's items, or of a map's other values. */
  readonly item?: StaticType;
  readonly whyNever?: TextCheck;
}

export type StaticTypes = ReadonlyMap<string, StaticType | undefined>;

type Call = Extract<Node['exprKind'], { case: 'callExpr' }>['value'];

const KINDS = new Map<string, Kind>([
  ...(['bool', 'string', 'bytes', 'list', 'map', 'null'] as const).map((kind) => [kind, kind] as const),
  ...['int', 'uint', 'double', 'int64', 'uint64'].map((name) => [name, 'number'] as const),
  ['google.protobuf.Timestamp', 'timestamp'],
  ['google.protobuf.Duration', 'duration'],
]);
const BOOLEAN_OPERATORS = ['_==_', '_!=_', '_<_', '_<=_', '_>_', '_>=_', '_&&_', '_||_', '!_', '@in'];
const ARITHMETIC = ['_+_', '_-_', '_*_', '_/_', '_%_', '-_'];

export const inLowerCase: TextCheck = (text) =>
  /[A-Z]/.test(text) ? `is in lower case; write '${text.toLowerCase()}'` : undefined;
export const inUpperCase: TextCheck = (text) =>
  /[a-z]/.test(text) ? `is in capitals; write '${text.toUpperCase()}'` : undefined;

function ofKind(kind: Kind | undefined): StaticType | undefined {
  return kind && { kind };
}

/** A function's result is known if all its overloads agree. */
function resultOf({ function: name, target }: Call): StaticType | undefined {
  const overloads = environment.funcs.find(`${identifierOf(target)}.${name}`) ?? environment.funcs.find(name) ?? [];
  const kinds = new Set(Array.from(overloads, ({ result }) => KINDS.get(result.name)));
  return kinds.size === 1 ? ofKind([...kinds][0]) : undefined;
}

function typeOfCall(call: Call, types: StaticTypes): StaticType | undefined {
  const { function: name, args } = call;
  if (BOOLEAN_OPERATORS.includes(name)) return { kind: 'bool' };
  if (name === 'lowerAscii') return { kind: 'string', whyNever: inLowerCase };
  if (name === 'upperAscii') return { kind: 'string', whyNever: inUpperCase };
  if (name === '_[_]') return typeOf(args[0], types)?.item;
  if (name === '_?_:_') {
    const [first, second] = [typeOf(args[1], types), typeOf(args[2], types)];
    if (first === undefined || first.kind !== second?.kind) return undefined;
    return { kind: first.kind, isNullable: Boolean(first.isNullable) || Boolean(second.isNullable) };
  }
  if (!ARITHMETIC.includes(name)) return resultOf(call);
  const kinds = args.map((arg) => typeOf(arg, types)?.kind);
  return ofKind(kinds.find((kind) => kind === 'number' || kind === 'string' || kind === 'list'));
}

/** Gives the types that hold within a loop, whose own variables hide others of their names. */
export function typesInLoop(
  loop: Extract<Node['exprKind'], { case: 'comprehensionExpr' }>['value'],
  types: StaticTypes,
): StaticTypes {
  const range = typeOf(loop.iterRange, types);
  const item = range?.kind === 'list' && !loop.iterVar2 ? range.item : undefined;
  const accumulator = ofKind(typeOf(loop.accuInit, types)?.kind);
  const isFixed = accumulator?.kind === 'bool' || accumulator?.kind === 'list';
  return new Map(types)
    .set(loop.iterVar, item)
    .set(loop.iterVar2, undefined)
    .set(loop.accuVar, isFixed ? accumulator : undefined);
}

/** Gives the type that a node has whenever it does not fail. `types` holds those of the variables. */
export function typeOf(node: Node | undefined, types: StaticTypes): StaticType | undefined {
  const kind = node?.exprKind;
  switch (kind?.case) {
    case 'constExpr':
      return ofKind(KINDS.get(kind.value.constantKind.case?.replace('Value', '') ?? ''));
    case 'identExpr':
      return types.get(kind.value.name);
    case 'selectExpr': {
      if (kind.value.testOnly) return { kind: 'bool' };
      const operand = typeOf(kind.value.operand, types);
      return operand?.kind === 'map' ? (operand.fields?.get(kind.value.field) ?? operand.item) : undefined;
    }
    case 'callExpr':
      return typeOfCall(kind.value, types);
    case 'listExpr':
      return { kind: 'list' };
    case 'structExpr':
      return kind.value.messageName === '' ? { kind: 'map' } : undefined;
    case 'comprehensionExpr':
      return typeOf(kind.value.result, typesInLoop(kind.value, types));
    default:
      return undefined;
  }
}
