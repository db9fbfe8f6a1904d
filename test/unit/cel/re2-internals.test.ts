import { expect, test } from 'vitest';
import * as re2 from '../../../src/cel/re2-internals.js';

const instructionsOf = (source) => re2.compileRe2(source).program.instructions;
const withCode = (source, code) => instructionsOf(source).filter(({ op }) => op === code);

test('the instructions have the codes that the automaton expects', async () => {
  const { Inst } = await import(new URL('../../../node_modules/@bufbuild/re2/dist/esm/Inst.js', import.meta.url).href);
  const { ALT, ALT_MATCH, CAPTURE, EMPTY_WIDTH, FAIL, MATCH, NOP } = re2;
  const consuming = { RUNE: 8, RUNE1: 9, RUNE_ANY: 10, RUNE_ANY_NOT_NL: 11 };
  expect({ ...Inst }).toEqual({ ALT, ALT_MATCH, CAPTURE, EMPTY_WIDTH, FAIL, MATCH, NOP, ...consuming });
});

test.each([
  ['(?m)^', re2.BEGIN_LINE],
  ['(?m)$', re2.END_LINE],
  ['^', re2.BEGIN_TEXT],
  ['$', re2.END_TEXT],
  ['\\b', re2.WORD_BOUNDARY],
  ['\\B', re2.NO_WORD_BOUNDARY],
])('%s requires its condition', (source, condition) => {
  expect(withCode(source, re2.EMPTY_WIDTH).map(({ arg }) => arg)).toEqual([condition]);
});

test('a program links its instructions by index', () => {
  const { instructions, start } = re2.compileRe2('ab|cd').program;
  const { op, out, arg } = instructions[start];
  expect(op).toBe(re2.ALT);
  expect([instructions[out].runes, instructions[arg].runes]).toEqual([[0x61], [0x63]]);
  expect(instructions[instructions[instructions[out].out].out].op).toBe(re2.MATCH);
});

test('an instruction tells which characters it consumes, and whether it ignores case', () => {
  const [exact, caseless, range] = instructionsOf('a(?i:b)[x-z]').filter(re2.consumesCharacter);
  expect([exact.arg, exact.matchRune(0x61), exact.matchRune(0x41)]).toEqual([0, true, false]);
  expect([caseless.arg !== 0, caseless.matchRune(0x62), caseless.matchRune(0x42)]).toEqual([true, true, true]);
  expect(range.runes).toEqual([0x78, 0x7a]);
});

test('a literal pattern is recognized', () => {
  expect(['abc', 'abc+', '^abc'].map((source) => re2.compileRe2(source).literal)).toEqual([
    'abc',
    undefined,
    undefined,
  ]);
});

test('the prefilter rules out a text that lacks a required literal', () => {
  const pattern = re2.compileRe2('\\d+(apple|pear)');
  expect(['1 plum', 'a pear'].map((text) => pattern.mayMatch(text))).toEqual([false, true]);
});
