import fc from 'fast-check';

const KEYS = ['a', 'b', 'c.d'];
const VALUES = ['1', '12', 'x', 'xy', 'é', '', "it's", 'a\\b'];
const NUMBERS = ['1', '12', '007', '+2', '-3'];
const PATTERNS = ['^x', '^\\\\d+$', 'y$', '^.$', '(?i)X', '^[a-x]{1,2}$', '1|é'];

const of = fc.constantFrom;
const quoted = (text: string) => (text.includes("'") ? `"${text}"` : `'${text.replaceAll('\\', '\\\\')}'`);
const weighted = (...choices: [number, fc.Arbitrary<string>][]) =>
  fc.oneof({ maxDepth: 3, depthIdentifier: 'cel' }, ...choices.map(([weight, arbitrary]) => ({ weight, arbitrary })));

/** Fills each gap of a template from an arbitrary. */
function cel(parts: TemplateStringsArray, ...gaps: fc.Arbitrary<unknown>[]): fc.Arbitrary<string> {
  return fc.tuple(...gaps).map((values) => String.raw({ raw: parts }, ...values));
}

const descriptor = cel`descriptors[${of('0', '0', '0', '0', '1', '1', '2', '0u', 'size(descriptors) - 1')}]`;
const key = of(...KEYS).map(quoted);
const literal = of(...VALUES).map(quoted);
const entry = fc.oneof(cel`${descriptor}[${key}]`, cel`${descriptor}.${of('a', 'b')}`);
const ordering = of('<', '<=', '>', '>=', '==', '!=');

const expressions = fc.letrec<{ text: string; number: string; truth: string }>((tie) => {
  const [text, number, truth] = [tie('text'), tie('number'), tie('truth')];
  return {
    text: weighted(
      [30, entry],
      [3, literal],
      [3, cel`(${text} + ${text})`],
      [3, cel`(${truth} ? ${text} : ${text})`],
      [1, cel`(${number}).string()`],
      [1, cel`${descriptor}[${text}]`],
      [1, cel`{'x': ${text}, '1': 'xy'}[${text}]`],
      [1, cel`[${text}, 'x'][${of(0, 1)}]`],
      [1, cel`${descriptor}.c.d`],
    ),
    number: weighted(
      [4, cel`${text}.size()`],
      [1, cel`size(${entry})`],
      [2, cel`${fc.integer({ min: -1, max: 3 })}`],
      [2, cel`${descriptor}.size()`],
      [1, of('size(descriptors)')],
      [2, cel`${fc.oneof(cel`int(${descriptor}.n)`, cel`${descriptor}.n.int()`)}`],
      [2, cel`(${number} ${of('+', '-', '*')} ${number})`],
      [1, cel`(${number} ${of('/', '%')} 2)`],
    ),
    truth: weighted(
      [12, cel`${text} ${of('==', '!=', '!=')} ${literal}`],
      [6, cel`${truth} || ${truth}`],
      [5, cel`${truth} && ${truth}`],
      [4, cel`(${truth})`],
      [5, cel`!(${truth})`],
      [3, cel`${of('', '!')}has(${descriptor}.${of('a', 'b', 'a.b')})`],
      [2, cel`${key} in ${descriptor}`],
      [1, cel`${descriptor}.contains(${text})`],
      [2, cel`${text} in [${literal}, ${text}]`],
      [1, cel`${text} in ${text}`],
      [2, cel`${text} ${ordering} ${text}`],
      [3, cel`${number} ${ordering} ${fc.oneof(number, of('1.5', '2u'))}`],
      [2, cel`${text}.${of('startsWith', 'endsWith', 'contains')}(${text})`],
      [2, cel`${text}.matches('${of(...PATTERNS)}')`],
      [2, cel`(${truth} ? ${truth} : ${truth})`],
      [1, cel`(${truth}) ${of('==', '!=')} (${truth})`],
      [1, cel`${text} ${of('==', '!=')} ${of('1', 'null', 'true')}`],
      [1, cel`size(descriptors) > ${of(1, 2)}`],
      [
        2,
        cel`${of('limit.name', "limit['id']", 'limit.other')} ${of('==', '!=')} ${fc.oneof(text, of('null', "'x'"))}`,
      ],
      [1, of('true', 'false', 'has(limit.id)', "a == '1'", "descriptors.exists(d, 'a' in d)", "descriptors.a == '1'")],
    ),
  };
});

const variable = fc.oneof(
  { weight: 12, arbitrary: expressions.text },
  { weight: 2, arbitrary: expressions.number },
  { weight: 2, arbitrary: expressions.truth },
  { weight: 1, arbitrary: of('null', "'x'", 'limit.name', 'user', 'descriptors[0]', '1.5') },
);

// The windows are so long that none ends, or slides by a whole unit, during a test.
const limit = fc.record(
  {
    max_value: of(0, 1, 1, 2, 3, 5, 8),
    seconds: of(30 * 86_400, 31 * 86_400),
    conditions: fc.array(expressions.truth, { maxLength: 2 }),
    variables: fc.array(variable, { maxLength: 2 }),
    name: of('x', 'xy', 'Per user', '', null),
    id: fc.uuid(),
  },
  { requiredKeys: ['max_value', 'seconds', 'conditions', 'variables'] },
);

/** The limits of one namespace. Some end with a twin of the first limit that has another size and order. */
export const limits = fc
  .tuple(fc.array(limit, { minLength: 1, maxLength: 3 }), of(undefined, undefined, undefined, 0, 100))
  .map(([all, size]) => {
    const { seconds, conditions, variables } = all[0]!;
    const twin = {
      max_value: size,
      seconds,
      conditions: conditions.toReversed(),
      variables: [...variables, ...variables],
    };
    return size === undefined ? all : [...all, twin];
  });

const entries = fc
  .tuple(
    ...[...KEYS, 'a'].map((name) => fc.option(fc.record({ key: of(name), value: of(...VALUES) }), { freq: 3 })),
    fc.option(fc.record({ key: of('n'), value: of(...NUMBERS) })),
  )
  .map((all) => all.filter((each) => each !== null));

export const call = fc.record({
  hitsAddend: of(0, 0, 1, 1, 1, 2, 3),
  descriptors: of(1, 2, 3, 3, 3, 3).chain((count) =>
    fc.array(fc.record({ entries }), { minLength: count, maxLength: count }),
  ),
});

const FILE = `# Limits
- &first
  namespace: shop
  max_value: 10
  seconds: 60
  name: reads
  conditions:
    - "descriptors[0].method == 'GET'"
  variables: &owner
    - descriptors[0].user
- id: writes
  namespace: shop
  max_value: 5
  seconds: 30
  conditions: ["descriptors[0]['a.b'] != 'c'"]
  variables: *owner
`;

const SCALARS =
  String.raw`| ~ | null | "" | 0 | 007 | 0x1F | 0o17 | 0b11 | +5 | -5 | -0 | 1_000 | 1e3 | 1.0 | "5" | '5' | !!str 5 | !!int 5 | !!int "5"
  | !own 5 | true | yes | [] | {} | [a] | [1] | [~] | [[]] | {a: b} | *owner | *first | *none | 18446744073709551615 | 18446744073709551616
  | 1:30 | 2026-01-01 | a: b | @a | "a | é | a #b | [a = 1] | ["!!a"] | [has(a)] | ["a.all(1, b)"] | [namespace] | [a.?b] | [a.in] | ["a // b"]
  | [9223372036854775808] | [-9223372036854775808] | [1e999] | ["'\\q'"] | ["r'\\q'"] | ["'\\x4'"] | [""] | [a b] | ["f(a,)"] | ["[1,]"] | [.a] | [1.]`
    .split('|')
    .map((text) => text.trim());
const LINES = [
  '---',
  '...',
  '  <<: *first',
  '  other: [1]',
  '  seconds: 1',
  '- *first',
  '-',
  '- []',
  '\t',
  '  # a',
  '%YAML 1.2',
];

type Edit = (lines: string[], at: number) => unknown;

const edit = fc.oneof(
  {
    weight: 8,
    arbitrary: of(...SCALARS).map(
      (text): Edit =>
        (lines, at) =>
          (lines[at] = lines[at]!.replace(/(: |^ +- ).*/, `$1${text}`)),
    ),
  },
  {
    weight: 2,
    arbitrary: of(...LINES).map(
      (line): Edit =>
        (lines, at) =>
          lines.splice(at, 0, line),
    ),
  },
  {
    weight: 2,
    arbitrary: of<Edit[]>(
      (lines, at) => lines.splice(at, 1),
      (lines, at) => lines.splice(at, 0, lines[at]!),
      (lines, at) => (lines[at] = ` ${lines[at]}`),
      (lines, at) => (lines[at] = lines[at]!.toUpperCase()),
    ),
  },
  {
    weight: 3,
    arbitrary: fc.tuple(fc.nat(40), of('', ...' .,:()[]\'"\\-!=#0')).map(
      ([column, text]): Edit =>
        (lines, at) =>
          (lines[at] = lines[at]!.slice(0, column) + text + lines[at]!.slice(column + 1)),
    ),
  },
);

/** A valid file with one or two slips. */
export const mutatedFile = fc
  .array(fc.tuple(edit, fc.nat(1000)), { minLength: 1, maxLength: 2 })
  .map((edits) => {
    const lines = FILE.split('\n');
    for (const [apply, at] of edits) apply(lines, at % lines.length);
    return lines.join('\n');
  })
  // libyaml reads a colon in an anchor as a field without a name, and the converter refuses that.
  .filter((text) => !/&\w*:/.test(text));
