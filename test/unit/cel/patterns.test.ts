import { readFileSync } from 'node:fs';
import { RE2JS } from '@bufbuild/re2';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { compileExpression } from '../../../src/cel/compile.js';
import { OVER_BUDGET } from '../../../src/cel/work-budget.js';
import { ExpressionError } from '../../../src/cel/expression.js';
import { repoPath } from '../../support/paths.js';

function evaluate(source: string, values: Record<string, unknown>) {
  const expression = compileExpression(source, { text: 'any', other: 'any' }, 'boolean');
  if (Array.isArray(expression)) throw new Error(expression.join());
  const result = expression.evaluate({ resolve: (name) => values[name] });
  return result instanceof ExpressionError ? result.message : result;
}

const search = (pattern: string, text: string) => evaluate(`text.matches(r'${pattern}')`, { text });

const ENGLISH = readFileSync(repoPath('LICENSE'), 'utf8').repeat(4).slice(0, 32_768);
const CHINESE = Array.from({ length: 11_000 }, (_, i) => String.fromCodePoint(0x4e00 + ((i * 7919) % 3500))).join('');
/** Near misses: each begins as a word of the text does. */
const WORDS = [...new Set(ENGLISH.toLowerCase().match(/[a-z]{5,}/g))].slice(0, 200).map((word) => `${word}zq`);

test.each([
  String.raw`(?i)\b(password|secret|api[_-]?key)\b`,
  String.raw`(?i)(ignore|disregard|forget).{0,40}(previous|prior|above).{0,40}(instructions|prompts)`,
  String.raw`(?i)[a-z0-9._%+-]+@[a-z0-9.-]+\.[a-z]{2,}`,
  String.raw`\b(\d[ -]?){13,16}\b`,
  String.raw`[A-Za-z0-9+/]{40,}`,
  String.raw`(?m)^\s*system:\s*$`,
  `(?i)${WORDS.join('|')}`,
  String.raw`(?i)\b(${WORDS.join('|')})\b`,
])('32 KB of prose passes %s, from the first time on', (pattern) => {
  for (const text of [ENGLISH, CHINESE])
    expect([1, 2, 3].map(() => search(pattern, text))).toEqual([false, false, false]);
});

test('a megabyte of prose passes a pattern with word boundaries', () => {
  expect(search(String.raw`(?i)\b(password|secret)\b`, ENGLISH.repeat(32))).toBe(false);
});

/** The answers to one request, sent three times, with a filler that leaves `units` of the budget. */
function answersWith(units: number, source: string, other: unknown) {
  const text = 'a'.repeat((50_000 - units) * 32);
  return [1, 2, 3].map(() => evaluate(`!text.matches('b') && (${source})`, { text, other }));
}

const bits = Array.from({ length: 60 }, (_, i) => (i * 7919).toString(2)).join('');

test.each([
  ['an automaton', "!other.matches('1[01]{9}[^01]')", bits, OVER_BUDGET],
  ['a computed pattern', "!'a'.matches(other)", 'b{50}c{9}', OVER_BUDGET],
  ['a time zone', 'timestamp(0).getHours(other) >= 0', 'Pacific/Chatham', true],
  ['ranges', "other.all(r, cidr(r) != '')", Array.from({ length: 50 }, (_, i) => `10.9.${i}.0/24`), true],
])('near the end of the budget, the answer does not depend on whether it has met %s before', (_, source, other, is) => {
  expect(answersWith(700, source, other)).toEqual([is, is, is]);
});

test('a computed pattern costs the same once another rule has it as a literal', () => {
  const ask = () => evaluate("'a'.matches(other)", { other: String.raw`^\p{Greek}+ \p{Cyrillic}+ \p{Han}+$` });
  const before = ask();
  search(String.raw`^\p{Greek}+ \p{Cyrillic}+ \p{Han}+$`, '');
  expect(ask()).toBe(before);
});

test('it finds what RE2 finds', () => {
  const atoms = String.raw`a b K é 😀 . \n \w \W \d \s \pL [a-k] [^a] ^ $ \b \B \A \z`.split(' ');
  const { pattern } = fc.letrec<{ pattern: string }>((tie) => ({
    pattern: fc.oneof(
      { maxDepth: 4 },
      fc.constantFrom(...atoms),
      fc.array(tie('pattern'), { minLength: 2, maxLength: 3 }).map((parts) => parts.join('')),
      fc.tuple(tie('pattern'), tie('pattern')).map(([a, b]) => `(${a}|${b})`),
      fc.tuple(tie('pattern'), fc.constantFrom('*', '+', '?', '{2}', '*?')).map(([a, count]) => `(?:${a})${count}`),
    ),
  }));
  const flags = fc.constantFrom('', '(?i)', '(?m)', '(?s)');
  const text = fc.string({ unit: fc.constantFrom(...'aabAkK\u212aéÉ😀1_ \n', '\ud83d'), maxLength: 8 });
  fc.assert(
    fc.property(flags, pattern, fc.array(text, { minLength: 10, maxLength: 10 }), (flag, source, texts) => {
      const reference = RE2JS.compile(flag + source);
      expect(texts.map((each) => search(flag + source, each))).toEqual(texts.map((each) => reference.test(each)));
    }),
    { seed: 1, numRuns: 400 },
  );
});
