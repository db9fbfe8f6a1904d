import { describe, expect, test } from 'vitest';
import { parseAllDocuments } from 'yaml';
import { compileExpression } from '../../../../src/cel/compile.js';
import { DESCRIPTORS_VOCABULARY } from '../../../../src/config/vocabulary.js';
import { convert, limitsFile } from './support.js';

type Entries = Record<string, string>;

const resourcesIn = (output: string | undefined) => parseAllDocuments(output!).map((document) => document.toJS());
const limitsIn = (...texts: string[]) => resourcesIn(convert(...texts).output)[0].spec.limits;

function evaluate(source: string, descriptors: Entries[]) {
  const expression = compileExpression(source, DESCRIPTORS_VOCABULARY, 'json');
  if (Array.isArray(expression)) throw new Error(expression.join());
  return expression.evaluate({ resolve: () => descriptors.map((entries) => new Map(Object.entries(entries))) });
}

describe('a condition', () => {
  test.each<[string, Entries[], boolean]>([
    ["d[0].a == '1'", [{ a: '1' }], true],
    ["d[0].a != '1'", [{}], false],
    ["!(d[0].a == '1')", [{}], false],
    ["d[0].a == '1' || d[0].b == '1'", [{ a: '1' }], true],
    ["d[0].a == '1' || d[0].b == '1'", [{ b: '1' }], false],
    ["!(d[0].a == '1' && d[0].b == '1')", [{ a: '2' }], true],
    ["!(d[0].a == '1' && d[0].b == '1')", [{ b: '2' }], false],
    ["!has(d[0].a) || d[0].a == '1'", [{}], true],
    ["!('a' in d[1])", [{}], false],
    ["!('a' in d[1])", [{}, {}], true],
    ["d[size(d) - 2].a == '1'", [{ a: '1' }], false],
    ["(has(d[0].a) ? d[0].a : d[0].b) == '1'", [{ b: '1' }], true],
    ["(has(d[0].a) ? d[0].a : d[0].b) != '1'", [{}], false],
    ["d[0].a == '1' || d[0].a.b == '1'", [{ a: '2' }], false],
    ["'ell' in d[0].a", [{ a: 'hello' }], true],
    ['d[0].a.size() == 2', [{ a: 'é' }], true],
    ['d[0].a != 1', [{ a: '1' }], true],
    ['d[0].a == limit.name && limit.id == null', [{ a: "it's" }], true],
    ["d[0].a == '1' // or else", [{ a: '1' }], true],
  ])('%s on %j applies: %s', (condition, descriptors, applies) => {
    const conditions = [condition.replace(/\bd\b/g, 'descriptors')];
    const [{ when }] = limitsIn(limitsFile({ name: "it's", conditions }));
    expect(evaluate(when, descriptors)).toBe(applies);
  });

  test('gets each guard once', () => {
    const conditions = ["descriptors[0].a == '1' || descriptors[0].a == '2'"];
    expect(limitsIn(limitsFile({ conditions, variables: ['descriptors[0].a'] }))[0]).toMatchObject({
      when: "'a' in descriptors[0] && (descriptors[0]['a'] == '1' || descriptors[0]['a'] == '2')",
      key: "descriptors[0]['a']",
    });
  });
});

test('variables skip the limit if one is missing, and keep their values apart', () => {
  const [{ when, key }] = limitsIn(limitsFile({ variables: ['descriptors[0].a', 'descriptors[0].b'] }));
  expect(evaluate(when, [{ a: 'x' }])).toBe(false);
  expect(evaluate(key, [{ a: 'x', b: 'yz' }])).not.toEqual(evaluate(key, [{ a: 'xy', b: 'z' }]));
});

test.each<[object, RegExp]>([
  [{ conditions: ["req.method == 'GET'"] }, /req is not bound in Limitador 2/],
  [{ conditions: ["namespace == 'a'"] }, /is not bound/],
  [{ variables: ['limit.name'] }, /limit is not bound/],
  [{ conditions: ["descriptors.exists(d, 'a' in d)"] }, /loop's variable d/],
  [{ conditions: ["descriptors[0].req.method == 'GET'"] }, /no call can satisfy/],
  [{ namespace: '' }, /namespace is empty/],
])('%j never applies, and is left out with a note', (limit, why) => {
  const file = limitsFile({ seconds: 1 }, limit);
  expect(convert(file).messages).toEqual([expect.stringMatching(/^note: 1.yaml:2: the limit never applies/)]);
  expect(convert(file).messages[0]).toMatch(why);
  expect(limitsIn(file)).toHaveLength(1);
});

test.each<[object, RegExp]>([
  [{ seconds: 0 }, /0 seconds/],
  [{ seconds: 1e9 }, /cut to 1830d/],
  [{ id: 'one' }, /share their counters/],
  [{ conditions: ['descriptors[0].a'] }, /type string/],
  [{ variables: ['descriptors[0]'] }, /type descriptor/],
  [{ conditions: ["descriptors[0].a.lowerAscii() == 'a'"] }, /no equivalent of lowerAscii/],
  [{ conditions: ['!!has(descriptors[0].a)'] }, /!! as one/],
  [{ conditions: [String.raw`descriptors[0].a == "it\'s"`] }, /backslashes/],
  [{ conditions: ["descriptors[0].a.matches('[a-z&&[^b]]')"] }, /RE2 reads differently/],
  [{ conditions: ["descriptors[0].a.matches('(?x) a')"] }, /not valid RE2/],
  [{ conditions: [`descriptors[0].a == '${'x'.repeat(20_000)}'`] }, /characters long/],
])('what would loosen a limit is named by its line (%#)', (limit, why) => {
  const { output, messages } = convert(limitsFile({ id: 'one', seconds: 1 }, limit));
  expect(messages).toEqual([expect.stringMatching(/^loosens: 1.yaml:2: /)]);
  expect(messages[0]).toMatch(why);
  expect(output).toContain('RateLimitDomain');
});

test('sizes are kept, or made stricter with a note', () => {
  const file = limitsFile({ max_value: 0, seconds: 0 }, { max_value: undefined, seconds: 2 }, { max_value: 1e15 });
  expect(limitsIn(file).map(({ limit }: any) => limit)).toEqual([0, 0, 1e12]);
  expect(convert(file).findings.map(({ kind, place }) => `${kind} ${place.line}`)).toEqual(['note 2', 'note 3']);
});

test('of equal limits the first in a file counts, and the smallest across files', () => {
  const conditions = ["descriptors[0].a == '1'", "descriptors[0].b == '1'"];
  const [large, small] = [{ max_value: 9, conditions }, { conditions: conditions.toReversed() }];
  expect(limitsIn(limitsFile(large, small))).toMatchObject([{ limit: 9 }]);
  expect(limitsIn(limitsFile(large), limitsFile(small))).toMatchObject([{ limit: 2 }]);
});

test("a limit's name is readable, and depends on neither its size nor its neighbours", () => {
  const limit = { conditions: ["descriptors[0].method == 'GET'"], variables: ['descriptors[0].user'] };
  const [{ name }] = limitsIn(limitsFile(limit));
  expect(name).toMatch(/^get_per_user_1h_[0-9a-f]{8}$/);
  const twins = [1, 2].map((seconds) => ({ name: 'Per user', seconds }));
  const names = limitsIn(limitsFile(...twins, { ...limit, max_value: 7 })).map((each: any) => each.name);
  expect(names).toEqual([expect.stringMatching(/^per_user_/), expect.stringMatching(/^per_user_/), name]);
});

test('the Test fills each limit that a call can fill, and a comment names those without a step', () => {
  const blocked = ["descriptors[0].a == '1'"];
  const { output } = convert(
    limitsFile(
      { name: 'small' },
      { name: 'large', max_value: 9, seconds: 60 },
      { name: 'closed', max_value: 0, conditions: blocked },
      { name: 'hidden', seconds: 60, conditions: blocked },
    ),
  );
  const steps = resourcesIn(output)[1].spec.steps.map(
    (step: any) => step.advance ?? `${step.rateLimit.hits} ${step.expect.result}`,
  );
  expect(steps).toEqual(['2 ok', '1 over_limit', '2h', '1 ok', '2h', '1 over_limit']);
  expect(output).toMatch(/^# The Test has no step for hidden_/m);
});

describe('reading', () => {
  const FILE = '- namespace: shop\n  max_value: 5\n  seconds: 60\n  conditions: []\n  variables: []\n';

  test.each([
    ['max_value: 5', 'max_value: "5"', 2],
    ['max_value: 5', 'max_value: 05', 2],
    ['max_value: 5', 'max_value: 18446744073709551616', 2],
    ['seconds: 60', 'seconds: 60\n  seconds: 60', 4],
    ['seconds: 60', '<<: {seconds: 60}', 1],
    ['seconds: 60', 'seconds: *none', 3],
    ['seconds: 60', 'seconds: 60\n\t', 4],
    ['conditions: []', 'conditions: ~', 4],
    ['conditions: []', 'conditions: [a = 1]', 4],
    ['conditions: []', 'conditions: [has(a)]', 4],
    ['conditions: []', String.raw`conditions: [a == '\d']`, 4],
    ['conditions: []', `conditions: [${'('.repeat(96)}true${')'.repeat(96)}]`, 4],
    ['shop', String.raw`"\ud83d\ude00"`, 1],
    ['shop', '&a.b shop', 1],
    ['variables: []', 'variables: []\n---', 6],
  ])('%j as %j is refused, as Limitador refuses it', (from, to, line) => {
    const { output, findings } = convert(FILE.replace(from, to));
    expect(output).toBeUndefined();
    expect(findings).toContainEqual(expect.objectContaining({ kind: 'error', place: { file: '1.yaml', line } }));
  });

  test("a field's type decides what a scalar means", () => {
    const text = '- namespace: 1.10\n  max_value: 0x10\n  seconds: &n 60\n  conditions:\n  variables: [*n]\n';
    expect(resourcesIn(convert(text).output)[0]).toMatchObject({
      metadata: { name: '1.10' },
      spec: { limits: [{ limit: 16, window: '1m', key: '60' }] },
    });
  });

  test("the operator's resource gives the same limits as a file", () => {
    const resource = `apiVersion: limitador.kuadrant.io/v1alpha1\nkind: Limitador\nspec:\n  limits:\n${FILE.replace(/^/gm, '  ')}`;
    expect(limitsIn(resource)).toEqual(limitsIn(FILE));
  });
});
