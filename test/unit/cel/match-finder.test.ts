import fc from 'fast-check';
import { expect, test } from 'vitest';
import { findMatches } from '../../../src/cel/match-finder.js';
import { compileRe2 } from '../../../src/cel/re2-internals.js';
import { beginEvaluation } from '../../../src/cel/work-budget.js';

// JavaScript prefers the same match as RE2, as long as no repeated part can be empty.
const atom = fc.constantFrom('a', 'b', '.', '[ab]', '[^a]', '😀', '(a|ab)', '(ab|a)', '(?:b+a)', '\\w');
const repeat = fc.constantFrom('', '', '*', '+', '?', '*?', '+?', '??', '{2}', '{1,2}?');
const piece = fc.oneof(
  { weight: 5, arbitrary: fc.tuple(atom, repeat).map((parts) => parts.join('')) },
  fc.constantFrom('^', '$', '\\b', '|'),
);
const patterns = fc.string({ unit: piece, maxLength: 5 });
const texts = fc.string({ unit: fc.constantFrom('a', 'a', 'b', ' ', '\n', '😀'), maxLength: 12 });

/** JavaScript also counts an empty match right after another match, which Go does not. */
function expectedMatches(pattern: string, text: string) {
  return [...text.matchAll(new RegExp(pattern, 'gu'))]
    .filter((match, i, all) => match[0] !== '' || i === 0 || all[i - 1].index + all[i - 1][0].length < match.index)
    .map(([found]) => found);
}

test("it finds what JavaScript's patterns find", () => {
  fc.assert(
    fc.property(patterns, texts, (pattern, text) => {
      beginEvaluation();
      expect(findMatches(compileRe2(pattern).program, text, Infinity)).toEqual(expectedMatches(pattern, text));
    }),
    { seed: 1, numRuns: 2000 },
  );
});
