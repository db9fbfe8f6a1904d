import { celEnv, celFunc, CelScalar, parse, plan } from '@bufbuild/cel';
import { expect, test } from 'vitest';
import { ACCUMULATOR, callOf, nodeOf, OPERATOR, safeMessage, syntaxMessage } from '../../../src/cel/cel-internals.js';

const { INT, STRING } = CelScalar;
const run = (node, bindings = {}, funcs = []): any => plan(celEnv({ funcs }), node)(bindings);
const contentOf = (source): any => nodeOf(source).exprKind.value;

test('map appends a list to the accumulator', () => {
  const { accuVar, loopStep } = contentOf('[1].map(x, x)');
  const step = loopStep.exprKind.value;
  expect([accuVar, step.function]).toEqual([ACCUMULATOR, '_+_']);
  expect(step.args.map(({ exprKind }) => exprKind.value.name ?? exprKind.case)).toEqual([ACCUMULATOR, 'listExpr']);
});

test.each(['a[b]', 'a in b', '!a', '-a', 'a ? b : c', 'a && b', 'a == b'])('%s calls an operator', (source) => {
  expect(contentOf(source).function).toMatch(OPERATOR);
});

test('a call that was built can name a function that source text cannot', () => {
  const twice = celFunc('@twice', [INT], INT, (n) => 2n * n);
  expect(run(callOf('@twice', nodeOf('21')), {}, [twice])).toBe(42n);
  expect(() => parse('@twice(21)')).toThrow();
});

test("a function replaces the library's own of the same signature", () => {
  expect(run(nodeOf("size('abc')"), {}, [celFunc('size', [STRING], INT, () => 7n)])).toBe(7n);
});

test('a dotted name is looked up whole before its first part', () => {
  expect(run(nodeOf('a.b'), { 'a.b': 'whole', a: new Map([['b', 'field']]) })).toBe('whole');
});

test.each([
  ["{'a': 1}.b", /^no such key: b$/],
  ["{'a': 1}[secret]", /^no such key$/],
  ['[1][2]', /^no such index$/],
  ['9223372036854775807 + 1', /^a number overflowed$/],
  ['1 / 0', /^int divide by zero$/],
  ['1u % 0u', /^uint modulus by zero$/],
  ['1 + secret', /^found no matching overload/],
])('the error of %s is recognized, and quotes no value', (source, expected) => {
  const message = safeMessage(run(nodeOf(source), { secret: 'hunter2' }).message, source, []);
  expect(message).toMatch(expected);
  expect(message).not.toContain('hunter2');
});

test('a syntax error starts with its position', () => {
  expect(() => {
    try {
      parse('1 +');
    } catch (error: any) {
      throw new Error(syntaxMessage(error.message), { cause: error });
    }
  }).toThrow(/^at 1:\d+/);
});
