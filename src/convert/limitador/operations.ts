import { allOf, code, FALSE, infix, MISSING, operand, RANK, termOf, Untranslatable } from './term.js';
import type { Code, Term, Type } from './term.js';

const ORDERINGS = ['<', '<=', '>', '>='];
const ARITHMETIC = new Map([
  ['+', RANK.sum],
  ['-', RANK.sum],
  ['*', RANK.product],
  ['/', RANK.product],
  ['%', RANK.product],
]);

function isNumber({ type }: Term): boolean {
  return type === 'int' || type === 'uint' || type === 'double';
}

function isList({ type }: Term): boolean {
  return type === 'list' || type === 'descriptors';
}

function isMap({ type }: Term): boolean {
  return type === 'map' || type === 'descriptor';
}

function isIn(item: Code, container: Code): Code {
  return infix(item, 'in', container, RANK.relation);
}

function method(target: Term, name: string, argument: Term): Code {
  return code(`${operand(target, RANK.member)}.${name}(${argument.text})`);
}

function itemOf(container: Term, key: Term, guards: Code[]): Term {
  if (container.itemType === undefined) throw new Untranslatable('it reads from a list or map of mixed types');
  const item = code(`${operand(container, RANK.member)}[${key.text}]`);
  const itemType = container.itemType === 'descriptor' ? 'string' : undefined;
  return { ...termOf(item, container.itemType, [container, key], guards), itemType };
}

/** Translates `container.field`. On anything but a map, Limitador takes that for a missing key. */
export function field(container: Term, name: Term): Term {
  return isMap(container) ? itemOf(container, name, [isIn(name, container)]) : MISSING;
}

export function hasField(container: Term, name: Term): Term {
  return termOf(isMap(container) ? isIn(name, container) : FALSE, 'bool', [container]);
}

function index(container: Term, key: Term): Term | undefined {
  if (isMap(container) && key.type === 'string') return field(container, key);
  if (container.type === 'string' && key.type === 'int') return MISSING;
  if (!isList(container) || (key.type !== 'int' && key.type !== 'uint')) return undefined;
  // A call without descriptors never gets as far as a limit.
  if (container.type === 'descriptors' && key.text === '0') return itemOf(container, key, []);
  const isBeforeEnd = infix(code(`size(${container.text})`), '>', key, RANK.relation);
  const isNatural = key.type === 'uint' || /^\d+$/.test(key.text);
  return itemOf(container, key, isNatural ? [isBeforeEnd] : [infix(key, '>=', code('0'), RANK.relation), isBeforeEnd]);
}

function membership(item: Term, container: Term): Code | undefined {
  if (container.type === 'string') return item.type === 'string' ? method(container, 'contains', item) : undefined;
  if (isMap(container)) return item.type === 'string' ? isIn(item, container) : FALSE;
  return isList(container) ? isIn(item, container) : undefined;
}

function equality(left: Term, operator: string, right: Term): Code {
  const isAlike = left.type === right.type || [isNumber, isList, isMap].some((is) => is(left) && is(right));
  return isAlike ? infix(left, operator, right, RANK.relation) : code(String(operator === '!='));
}

/** Rust's patterns have sets within sets and more kinds of word boundary, which RE2 would read as plain characters. */
function requireSharedSyntax(pattern: string | undefined): void {
  if (pattern === undefined) throw new Untranslatable('its pattern is computed');
  const pieces: string[] = pattern.match(/\\b\{[a-z]|\\.|\[\^?\]?(?:\[:\^?\w+:\]|\\.|[^\]])*\]/gs) ?? [];
  const isRustOnly = (piece: string): boolean =>
    piece.startsWith('[')
      ? /\[|&&|--|~~/.test(piece.slice(1).replace(/\\.|\[:\^?\w+:\]/gs, 'a'))
      : /^\\([<>]|b\{)/.test(piece);
  if (pieces.some(isRustOnly)) throw new Untranslatable('its pattern has syntax that RE2 reads differently');
}

function binary(name: string, left: Term, right: Term, literal: string | undefined): Term | undefined {
  const result = (value: Code | undefined, type: Type = 'bool'): Term | undefined =>
    value && termOf(value, type, [left, right]);
  const areTexts = left.type === 'string' && right.type === 'string';
  const operator = name.slice(1, -1);
  if (name === '_[_]') return index(left, right);
  if (name === '@in') return result(membership(left, right));
  if (name === 'contains') return result(membership(right, left) ?? FALSE);
  if (name === '_==_' || name === '_!=_') return result(equality(left, operator, right));
  if (name === 'matches') requireSharedSyntax(literal);
  if (['startsWith', 'endsWith', 'matches'].includes(name))
    return areTexts ? result(method(left, name, right)) : undefined;
  if (ORDERINGS.includes(operator) && (areTexts || (isNumber(left) && isNumber(right))))
    return result(infix(left, operator, right, RANK.relation));
  const rank = ARITHMETIC.get(operator);
  const fits = areTexts ? operator === '+' : isNumber(left) && left.type === right.type;
  return rank !== undefined && fits ? result(infix(left, operator, right, rank), left.type) : undefined;
}

function unary(name: string, value: Term): Term | undefined {
  const call = (type: Type, argument = value.text): Term => termOf(code(`${name}(${argument})`), type, [value]);
  const isText = value.type === 'string';
  switch (name) {
    case '-_':
      if (value.type !== 'int' && value.type !== 'double') return undefined;
      return termOf(code(`-${operand(value, RANK.member)}`, RANK.unary), value.type, [value]);
    case 'size':
      // Limitador measures text in bytes.
      if (isText) return call('int', `bytes(${value.text})`);
      return isList(value) || isMap(value) ? call('int') : undefined;
    case 'string':
      return isText ? value : value.type === 'int' || value.type === 'uint' ? call(name) : undefined;
    case 'int':
    case 'uint':
    case 'double':
      return isText || isNumber(value) ? call(name) : undefined;
    default:
      return undefined;
  }
}

/**
 * Translates a function or an operator that evaluates all its operands. A method's target is its first operand.
 * `literal` is the text of the last operand, if that is a string literal.
 */
export function operation(name: string, operands: readonly Term[], literal: string | undefined): Term {
  if (operands.some(({ type }) => type === 'missing')) return MISSING;
  const [first, second, ...more] = operands;
  const term = first && more.length === 0 && (second ? binary(name, first, second, literal) : unary(name, first));
  if (term) return allOf(term.guards) === FALSE ? MISSING : term;
  const shown = name.replace(/^@|_/g, '');
  throw new Untranslatable(
    `the converter has no equivalent of ${shown} for (${operands.map(({ type }) => type).join(', ')})`,
  );
}
