// How envoyproxy/ratelimit reads odd files. `npm run test:peers` holds each of these against the real program.

const file = (...lines: string[]) => ['domain: d', 'descriptors:', ...lines, ''].join('\n');
const DAILY = 'rate_limit: { unit: day, requests_per_unit: 5 }';
const withValue = (value: string) => file('  - key: k', `    value: ${value}`, `    ${DAILY}`);
const withCount = (count: string) => file('  - key: k', `    rate_limit: { unit: day, requests_per_unit: ${count} }`);
const BASE = `  - &base { key: base, ${DAILY} }`;

/** `last` is the last rule, as `key=value limit/window`. */
export const ACCEPTED: { text: string; last: string; note?: string }[] = [
  ...['yes', '010', '0x1F', '1_000', '2026-01-01', '1:30', '1.2.3', 'True', '1e999'].map((value) => ({
    text: withValue(value),
    last: `k=${value} 5/1d`,
  })),
  ...['~', 'null', 'NULL', '""', ''].map((value) => ({ text: withValue(value), last: 'k 5/1d' })),
  { text: withValue('"null"'), last: 'k=null 5/1d' },
  { text: withValue('!!str 1.0'), last: 'k=1.0 5/1d' },
  { text: withValue('"a"# a comment'), last: 'k=a 5/1d' },
  { text: withValue(String.raw`"it\'s"`), last: "k=it's 5/1d" },
  { text: withCount('010'), last: 'k 8/1d', note: '1.yaml:4: ratelimit reads 010 as the octal number 8' },
  { text: withCount('1_000'), last: 'k 1000/1d' },
  { text: withCount('0x10'), last: 'k 16/1d' },
  { text: withCount('null'), last: 'k 0/1d' },
  { text: withCount('4294967295'), last: 'k 4294967295/1d' },
  { text: file('  - key: k', '    rate_limit:'), last: 'k' },
  { text: file('  - key: k', '    rate_limit: {', '      unit: day', '    }'), last: 'k 0/1d' },
  { text: file('  - key: j', '    key: k', `    ${DAILY}`), last: 'k 5/1d', note: '1.yaml:4: key stands twice' },
  { text: file(BASE, '  - { <<: *base, key: k }'), last: 'k 5/1d' },
  { text: file(BASE, '  - { <<: *base, key: k, rate_limit: { unit: hour } }'), last: 'k 5/1h' },
  { text: file(BASE, '  - { <<: *base, key: k, rate_limit: ~ }'), last: 'k' },
  { text: file(BASE, '  - { key: k, value: v, <<: *base }'), last: 'base=v 5/1d' },
  { text: file(BASE, '  - <<: [{ key: k }, *base]'), last: 'k 5/1d' },
  {
    text: file('  - key: k', '    rate_limit: { unit: day, shadow_mode: true }'),
    last: 'k 0/1d',
    note: '1.yaml:4: ratelimit ignores shadow_mode in a rate_limit',
  },
  {
    text: `${withCount('1')}---\ndomain: e\nnonsense: 1\n`,
    last: 'k 1/1d',
    note: '1.yaml:6: ratelimit reads only the first document',
  },
  { text: file('  - { key: k, metadata: { any: [1.5] } }'), last: 'k', note: '1.yaml:3: metadata is not kept' },
  { text: file('  - { key: k, detailed_metric: on }'), last: 'k', note: '1.yaml:3: detailed_metric is not kept' },
];

export const REFUSED: { text: string; error: string }[] = [
  { text: '', error: '1: the file must be a map' },
  { text: '```yaml\ndomain: d\n```\n', error: '1: this line is a Markdown code fence' },
  { text: 'domain:\u00a0d\ndescriptors: []\n', error: '1: U+00A0 is a no-break' },
  { text: 'descriptors: []', error: '1: the file needs a domain' },
  { text: '%YAML 1.2\n---\ndomain: d', error: '1: ratelimit reads only YAML 1.1' },
  { text: 'domain: d\n\t\ndescriptors: []', error: '2: a line must not start with a tab' },
  { text: 'domain: d\n\t# why\ndescriptors: []', error: '2: a line must not start with a tab' },
  { text: withValue('a\u0007'), error: '4: control characters' },
  ...['1.0', '1e3', '08', '.inf', '9223372036854775808'].map((value) => ({
    text: withValue(value),
    error: `4: ratelimit refuses the number ${value}`,
  })),
  { text: withValue('*.png'), error: '4: no anchor is named .png' },
  { text: withValue('{ key: a }'), error: '4: value must be text' },
  { text: withValue('[a]'), error: '4: each item of a list must be a map' },
  { text: file('  - { key: k, value: /a?b }'), error: '3: quote a value that has a ?' },
  ...['-1', '"5"', '4294967296', 'true'].map((count) => ({
    text: withCount(count),
    error: '4: requests_per_unit must be a whole number',
  })),
  { text: file('  - { key: k, limit: 5 }'), error: '3: unknown field "limit"' },
  { text: file('  - { value: v }'), error: '3: a descriptor needs a key' },
  { text: file('  - { key: a, value: b }', '  - { key: a_b }'), error: '4: "a_b" stands at 1.yaml:3 already' },
  { text: file('  - { key: k, shadow_mode: "true" }'), error: '3: shadow_mode must be true or false' },
  { text: file('  - { key: k, share_threshold: true }'), error: '3: share_threshold needs a value with a *' },
  { text: file('  - { key: k, metadata: text }'), error: '3: metadata must be a map' },
  { text: file('  - { key: k, rate_limit: Null }'), error: '3: the unit must be one of' },
  { text: file('  - { key: k, rate_limit: { unit: days } }'), error: '3: the unit must be one of' },
  { text: file('  - { key: k, rate_limit: { unit: day, unlimited: yes } }'), error: '3: an unlimited rate_limit' },
  { text: file('  - { key: k, rate_limit: { unit: day, replaces: [{}] } }'), error: '3: each entry of replaces' },
  {
    text: file('  - { key: k, rate_limit: { unit: day, name: a, replaces: [{ name: a }] } }'),
    error: '3: a rate_limit cannot replace itself',
  },
  { text: file('  - &a { key: k, descriptors: [*a] }'), error: '3: the anchor a contains itself' },
  { text: file('  - { key: k, <<: text }'), error: '3: << takes a map' },
];
