/** The type of a part of an expression. A part of type `missing` reads a key that no call can have. */
export type Type =
  'string' | 'int' | 'uint' | 'double' | 'bool' | 'null' | 'list' | 'map' | 'descriptor' | 'descriptors' | 'missing';

/** How tightly a piece of CEL binds, from the loosest. */
export const RANK = { choice: 0, or: 1, and: 2, relation: 3, sum: 4, product: 5, unary: 6, member: 7 } as const;

export interface Code {
  readonly text: string;
  readonly rank: number;
}

/** A part of one of Limitador's expressions, in Tollgate's CEL. */
export interface Term extends Code {
  readonly type: Type;
  /** The type of the items of a list or the values of a map, if they all have the same. */
  readonly itemType?: Type | undefined;
  /** These all hold exactly if Limitador finds every key and index that it reads on its way through the part. */
  readonly guards: readonly Code[];
  /** These all hold exactly if the guards do and the part is true. It is only given where it is the shorter form. */
  readonly truth?: readonly Code[] | undefined;
  /** What is known if the part is false. */
  readonly ifFalse?: readonly Code[] | undefined;
}

/** Says why an expression has no equivalent. */
export class Untranslatable extends Error {}

export const FALSE: Code = { text: 'false', rank: RANK.member };
export const MISSING: Term = { ...FALSE, type: 'missing', guards: [FALSE] };

/** Tollgate takes no longer expression, and guards can grow much faster than what they guard. */
export const MAX_LENGTH = 16_384;

export function code(text: string, rank: number = RANK.member): Code {
  if (text.length > MAX_LENGTH) throw new Untranslatable(`with its guards it is over ${MAX_LENGTH} characters long`);
  return { text, rank };
}

export function operand({ text, rank }: Code, least: number): string {
  return rank < least ? `(${text})` : text;
}

export function infix(left: Code, operator: string, right: Code, rank: number): Code {
  const leftRank = rank === RANK.relation ? rank + 1 : rank;
  return code(`${operand(left, leftRank)} ${operator} ${operand(right, rank + 1)}`, rank);
}

export function not(term: Code): Code {
  return code(`!${operand(term, RANK.member)}`, RANK.unary);
}

export function either(left: Code, right: Code): Code {
  const side = (each: Code): string => (each.rank === RANK.or ? each.text : operand(each, RANK.relation));
  return code(`${side(left)} || ${side(right)}`, RANK.or);
}

/** Leaves out repeats, and what is known already. */
export function without(conditions: readonly Code[], known: readonly Code[] = []): Code[] {
  const seen = new Set(['true', ...known.map(({ text }) => text)]);
  return conditions.filter(({ text }) => !seen.has(text) && seen.add(text));
}

export function allOf(conditions: readonly Code[]): Code {
  const needed = without(conditions);
  if (needed.some(({ text }) => text === FALSE.text)) return FALSE;
  if (needed.length <= 1) return needed[0] ?? code('true');
  return code(needed.map((each) => operand(each, RANK.and)).join(' && '), RANK.and);
}

export function truthOf(term: Term): readonly Code[] {
  return term.truth ?? [...term.guards, term];
}

/** Builds the result of an operation that evaluates all its operands. */
export function termOf({ text, rank }: Code, type: Type, operands: readonly Term[] = [], guards: Code[] = []): Term {
  return { text, rank, type, guards: without([...operands.flatMap((each) => each.guards), ...guards]) };
}

export function stringLiteral(value: string): Term {
  const escaped = value
    .replace(/['\\]/g, '\\$&')
    .replace(/[\p{Cc}\u2028\u2029\ufeff]/gu, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`);
  return termOf(code(`'${escaped}'`), 'string');
}
