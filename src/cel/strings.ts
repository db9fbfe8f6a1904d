import { celFunc, celMethod, CelScalar, listType, type CelFunc } from '@bufbuild/cel';
import { findAll, matchesComputed, matchesLiteral, withLiteralPattern } from './patterns.js';
import { spend } from './work-budget.js';

// Most of these functions replace the library's, which count positions in UTF-16 units, drop the rest of a limited split, and
// replace in quadratic time.

const { BOOL, INT, STRING } = CelScalar;
const TEXTS = listType(STRING);
const SURROGATE = /[\ud800-\udfff]/;

/** Gives the text in a form that can be indexed by code point. */
function characters(text: string): string | string[] {
  spend(text.length / 512);
  if (!SURROGATE.test(text)) return text;
  spend(text.length / 12);
  return [...text];
}

function sizeOf(text: string): bigint {
  spend(text.length / 256);
  if (!SURROGATE.test(text)) return BigInt(text.length);
  spend(text.length / 128);
  let size = text.length;
  for (let i = 0; i < text.length; i++) if ((text.codePointAt(i) ?? 0) > 0xffff) size--;
  return BigInt(size);
}

function substring(text: string, start: bigint, end?: bigint): string {
  const all = characters(text);
  const [from, to] = [Number(start), Number(end ?? all.length)];
  if (from < 0 || from > to || to > all.length) throw new Error('index out of bounds');
  const part = all.slice(from, to);
  return typeof part === 'string' ? part : part.join('');
}

/** Charges for a search. V8 takes linear time only when it searches forwards for a short needle. */
function spendOnSearch(text: string, needle: string, backwards = false): void {
  spend(text.length / 256 + (backwards || needle.length > 250 ? (text.length * needle.length) / 512 : 0));
}

function search(text: string, needle: string, start: bigint | undefined, backwards: boolean): bigint {
  spendOnSearch(text, needle, backwards);
  const from = start === undefined ? undefined : substring(text, 0n, start).length;
  const index = backwards ? text.lastIndexOf(needle, from) : text.indexOf(needle, from);
  return index < 0 ? -1n : sizeOf(text.slice(0, index));
}

/** Splits into at most `count` pieces, of which the last holds the rest. A negative count means no limit. */
function split(text: string, separator: string, count = -1n): string[] {
  spendOnSearch(text, separator);
  const pieces: string[] = [];
  let from = 0;
  const most = count < 0n ? Infinity : Number(count);
  while (pieces.length + 1 < most) {
    const at = separator ? text.indexOf(separator, from) : from + ((text.codePointAt(from) ?? 0) > 0xffff ? 2 : 1);
    if (at < 0 || at >= text.length) break;
    spend(1 / 8);
    pieces.push(text.slice(from, at));
    from = at + separator.length;
  }
  if (most > 0 && (separator || text)) pieces.push(text.slice(from));
  return pieces;
}

function replace(text: string, old: string, replacement: string, count = -1n): string {
  if (count === 0n) return text;
  const pieces = old ? split(text, old, count < 0n ? count : count + 1n) : ['', ...split(text, '', count)];
  // Empty text is found before each character, and after the last.
  if (!old && (count < 0n || count > sizeOf(text))) pieces.push('');
  spend((text.length + pieces.length * replacement.length) / 256);
  return pieces.join(replacement);
}

function changeAsciiCase(text: string, letters: RegExp, change: (text: string) => string): string {
  spend(text.length / 256);
  if (!/[\u0080-\uffff]/.test(text)) return change(text);
  spend(text.length / 16);
  return text.replace(letters, change);
}

function method<const P extends readonly (typeof STRING | typeof INT)[]>(
  name: string,
  parameters: P,
  result: CelFunc['result'],
  run: (text: string, ...args: { [I in keyof P]: P[I] extends typeof INT ? bigint : string }) => unknown,
): CelFunc {
  return celMethod(name, STRING, parameters, result, function (...args) {
    return run(this, ...(args as never)) as never;
  });
}

/** Functions on text. Each charges its own work to the budget. */
export const stringFunctions: CelFunc[] = [
  celFunc('size', [STRING], INT, sizeOf),
  celFunc('matches', [STRING, STRING], BOOL, matchesComputed),
  celFunc(withLiteralPattern('matches'), [STRING, STRING], BOOL, matchesLiteral),
  celFunc(
    withLiteralPattern('find'),
    [STRING, STRING],
    STRING,
    (text, source) => findAll(text, source, true, 1n)[0] ?? '',
  ),
  celFunc(withLiteralPattern('findAll'), [STRING, STRING], TEXTS, (text, source) => findAll(text, source, true)),
  celFunc(withLiteralPattern('findAll'), [STRING, STRING, INT], TEXTS, (text, source, count) =>
    findAll(text, source, true, count),
  ),
  method('find', [STRING], STRING, (text, source) => findAll(text, source, false, 1n)[0] ?? ''),
  method('findAll', [STRING], TEXTS, (text, source) => findAll(text, source, false)),
  method('findAll', [STRING, INT], TEXTS, (text, source, count) => findAll(text, source, false, count)),
  method('reverse', [], STRING, (text) => {
    spend(text.length / 8);
    return [...text].reverse().join('');
  }),
  method('size', [], INT, sizeOf),
  method('matches', [STRING], BOOL, matchesComputed),
  method('contains', [STRING], BOOL, (text, needle) => {
    spendOnSearch(text, needle);
    return text.includes(needle);
  }),
  method('charAt', [INT], STRING, (text, at) => (at === sizeOf(text) ? '' : substring(text, at, at + 1n))),
  method('substring', [INT], STRING, substring),
  method('substring', [INT, INT], STRING, substring),
  method('indexOf', [STRING], INT, (text, needle) => search(text, needle, undefined, false)),
  method('indexOf', [STRING, INT], INT, (text, needle, start) => search(text, needle, start, false)),
  method('lastIndexOf', [STRING], INT, (text, needle) => search(text, needle, undefined, true)),
  method('lastIndexOf', [STRING, INT], INT, (text, needle, start) => search(text, needle, start, true)),
  method('split', [STRING], TEXTS, split),
  method('split', [STRING, INT], TEXTS, split),
  method('replace', [STRING, STRING], STRING, replace),
  method('replace', [STRING, STRING, INT], STRING, replace),
  method('lowerAscii', [], STRING, (text) => changeAsciiCase(text, /[A-Z]+/g, (run) => run.toLowerCase())),
  method('upperAscii', [], STRING, (text) => changeAsciiCase(text, /[a-z]+/g, (run) => run.toUpperCase())),
];
