import { RE2JS } from '@bufbuild/re2';

// Every use of the private parts of @bufbuild/re2 is in this file. Its version is exact in package.json, and
// test/unit/cel/re2-internals.test.ts fails if one of these parts changes.

/** The codes of the instructions that consume no character. The library does not export them. */
export const [ALT, ALT_MATCH, CAPTURE, EMPTY_WIDTH, FAIL, MATCH, NOP] = [1, 2, 3, 4, 5, 6, 7];

/** The conditions that an `EMPTY_WIDTH` instruction can require, as bits of its `arg`. */
export const [BEGIN_LINE, END_LINE, BEGIN_TEXT, END_TEXT, WORD_BOUNDARY, NO_WORD_BOUNDARY] = [1, 2, 4, 8, 16, 32];

export interface Instruction {
  readonly op: number;
  /** The index of the next instruction. */
  readonly out: number;
  /**
   * For `ALT`, the index of the other branch, and for `EMPTY_WIDTH`, the conditions. For an instruction that consumes a
   * character, it is not 0 if letter case is ignored.
   */
  readonly arg: number;
  /** The one code point ("rune") that the instruction consumes, or the bounds of its ranges. */
  readonly runes: readonly number[];
  matchRune(codePoint: number): boolean;
}

export interface Program {
  readonly instructions: readonly Instruction[];
  /** The index of the first instruction to run. */
  readonly start: number;
}

export interface CompiledPattern {
  readonly program: Program;
  /** The text to search for, if the pattern is nothing but literal text. */
  readonly literal: string | undefined;
  /** Gives false if the text lacks a literal that every match must contain. */
  mayMatch(text: string): boolean;
}

type PrefilterInput = Parameters<NonNullable<ReturnType<RE2JS['re2']>['prefilter']>['eval']>[0];

export function consumesCharacter({ op }: Instruction): boolean {
  return op > NOP;
}

/** Throws if the pattern is not valid RE2. */
export function compileRe2(source: string): CompiledPattern {
  const { prefixComplete, prefix, prefilter, prog } = RE2JS.compile(source).re2();
  return {
    program: { instructions: prog.inst, start: prog.start },
    literal: prefixComplete ? prefix : undefined,
    mayMatch(text) {
      const input: Pick<PrefilterInput, 'hasString'> = { hasString: ({ str }) => text.includes(str) };
      return prefilter?.eval(input as PrefilterInput, 0) !== false;
    },
  };
}
