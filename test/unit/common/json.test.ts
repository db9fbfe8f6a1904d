import fc from 'fast-check';
import { expect, test } from 'vitest';
import { MAX_JSON_VALUES, parseSignedJson, parseStrictJson, stringifyJson, toJson } from '../../../src/common/json.js';

test.each([
  '[9007199254740993,-9223372036854775808,1.5]',
  '{"__proto__":{"a":1}}',
  '{"__proto__":{"a":9007199254740993}}',
  '{"a\\":":"\\\\","b":null}',
  'null',
])('%s is read exactly', (text) => {
  for (const parse of [parseStrictJson, parseSignedJson]) expect(stringifyJson(parse(text)!)).toBe(text);
});

test.each([
  ['nothing', ''],
  ['a cut text', '{"a": "b'],
  ['a repeated name', '{"a": 1, "a": 2}'],
  ['a repeated name in another spelling', '[{"a": 1, "\\u0061": 2}]'],
  ['a name repeated with a list and an object', '{"a": [], "a": {}}'],
  ['a name repeated with a list and its look-alike', '{"a": [1], "a": {"0": 1}, "b": 9007199254740993}'],
  ['a name repeated with one value', '{"a": 1, "a": 1}'],
  ['deep nesting', '['.repeat(65) + ']'.repeat(65)],
  ['too many values', JSON.stringify(Array(MAX_JSON_VALUES + 1).fill(0))],
])('%s is refused', (_, text) => {
  expect(parseStrictJson(text)).toBeUndefined();
});

test('what the native parser reads without loss is read the same', () => {
  const safe = (_: string, value: unknown) => (typeof value === 'number' && Math.abs(value) > 2 ** 53 ? 0 : value);
  fc.assert(
    fc.property(fc.jsonValue({ maxDepth: 4 }), (value) => {
      const text = JSON.stringify(value, safe);
      expect(parseStrictJson(text)).toEqual(toJson(JSON.parse(text)));
    }),
    { seed: 3, numRuns: 500 },
  );
});

test('a body holds 5,000 objects and lists, and brackets in text are not counted', () => {
  const holding = (count: number) => JSON.stringify(Array.from({ length: count - 1 }, (_, i) => (i % 2 ? {} : ['[{'])));
  expect(parseStrictJson(holding(5000))).toHaveLength(4999);
  expect(parseStrictJson(holding(5001))).toBeUndefined();
});
