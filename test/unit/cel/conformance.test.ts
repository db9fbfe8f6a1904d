import { isCelList, isCelMap, isCelUint } from '@bufbuild/cel';
import { getConformanceSuite } from '@bufbuild/cel-spec/testdata/tests.js';
import { describe, expect, test } from 'vitest';
import { compileExpression } from '../../../src/cel/compile.js';
import { ExpressionError } from '../../../src/cel/expression.js';

const { suites } = getConformanceSuite();

function casesOf(name) {
  return suites
    .find((suite) => suite.name === name)!
    .suites.flatMap((section) => section.tests.map(({ original }) => [original.expr, original] as const));
}

/** Gives the value of a case in the form of `actual`. A number keeps its type, so that 1, 1u and 1.0 differ. */
function expected({ kind }) {
  if (kind.case === 'listValue') return kind.value.values.map(expected);
  if (kind.case === 'mapValue') return new Map(kind.value.entries.map((e) => [expected(e.key), expected(e.value)]));
  if (kind.case === 'bytesValue') return { bytes: [...kind.value] };
  if (kind.case === 'uint64Value') return { uint: kind.value };
  return kind.case === 'nullValue' ? null : kind.value;
}

function actual(value) {
  if (isCelList(value)) return Array.from(value, actual);
  if (isCelMap(value)) return new Map(Array.from(value, ([key, item]) => [actual(key), actual(item)]));
  if (value instanceof Uint8Array) return { bytes: [...value] };
  return isCelUint(value) ? { uint: value.value } : value;
}

/** An expression that reads no variable is evaluated at load, so its failure is a list of mistakes. */
function run(source) {
  const compiled = compileExpression(source, {}, 'opaque');
  if (Array.isArray(compiled)) return { error: compiled.join('\n') };
  const value = compiled.evaluate({ resolve: () => undefined });
  return value instanceof ExpressionError ? { error: value.message } : { value: actual(value) };
}

// docs/cel.md states these counts.
describe.each([
  ['bindings_ext', 5],
  ['encoders_ext', 4],
  ['macros2', 46],
  ['math_ext', 199],
])('%s', (name, count) => {
  const cases = casesOf(name);

  test(`has ${count} cases`, () => expect(cases).toHaveLength(count));

  test.each(cases)('%s', (source, { resultMatcher }: any) => {
    const result = run(source);
    if (resultMatcher.case === 'evalError') {
      expect(result.error).toMatch(
        /^(cannot apply|found no matching overload|a number overflowed|int (divide|modulus))/,
      );
    } else {
      expect(result).toEqual({ value: resultMatcher.case === undefined ? true : expected(resultMatcher.value) });
    }
  });
});

test('each of the 70 cases of optional values is refused, with what to write', () => {
  const cases = casesOf('optionals');
  expect(cases).toHaveLength(70);
  for (const [source] of cases)
    expect(run(source).error, source).toMatch(/optional \w+ are not supported: for .* write/);
});
