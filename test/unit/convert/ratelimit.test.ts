import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { stringify } from 'yaml';
import { repoPath } from '../../support/index.js';
import { convertTexts, failuresIn } from './ratelimit-helpers.js';
import { ACCEPTED, REFUSED } from './ratelimit-spellings.js';

const EDGE = readFileSync(repoPath('test/unit/convert/ratelimit-edge.yaml'), 'utf8');
const daily = (requests_per_unit = 5) => ({ unit: 'day', requests_per_unit });
const file = (descriptors: object[], domain = 'd') => stringify({ domain, descriptors });

function summaryOf({ entries, limits = [] }: any): string {
  const path = entries.map(({ key, value }: any) => (value === undefined ? key : `${key}=${value}`)).join(',');
  return [path, ...limits.map(({ limit, window }: any) => `${limit}/${window}`)].join(' ');
}

describe("ratelimit's YAML", () => {
  it.each(ACCEPTED)('reads $text', ({ text, last, note }) => {
    const { rules, said } = convertTexts(text);
    expect(said).toEqual(note ? [expect.stringContaining(`note: ${note}`)] : []);
    expect(summaryOf(rules.at(-1))).toBe(last);
  });

  it.each(REFUSED)('refuses $text', ({ text, error }) => {
    const { output, said } = convertTexts(text);
    expect(said).toContainEqual(expect.stringContaining(`error: 1.yaml:${error}`));
    expect(output).toBeUndefined();
  });

  it('stops aliases that expand without bound', () => {
    const levels = Array.from({ length: 40 }, (_, i) => `  - &n${i + 1} { key: k${i}, descriptors: [*n${i}, *n${i}] }`);
    const { said } = convertTexts(['domain: d', 'descriptors:', '  - &n0 { key: k }', ...levels].join('\n'));
    expect(said).toEqual([expect.stringContaining('more than a million')]);
  });
});

describe('the rules', () => {
  it('keep every field, and a leaf that only shields a value from a wildcard', () => {
    const { rules, said } = convertTexts(EDGE);
    expect(said).toEqual([]);
    expect(rules.map(summaryOf)).toEqual([
      'user 3/1d',
      'user=monitor',
      'user=banned 0/1s',
      'team,file=reports/* 2/30d',
      'team,file=reports/index',
      'tier=gold 4000000000/365d',
      'trial 1/7d',
    ]);
    expect(rules).toMatchObject([
      { name: 'per-user', limits: [{ algorithm: 'FixedWindow' }] },
      { unlimited: true },
      {},
      { entries: [{}, { shared: true }] },
      {},
      { replaces: ['per-user'] },
      { limits: [{ action: 'Warn' }] },
    ]);
  });

  it('have names that differ for paths that read alike, and that outlast other edits', () => {
    const namesIn = (values: string[], size: number) =>
      convertTexts(file(values.map((value) => ({ key: 'Path', value, rate_limit: daily(size) })))).rules.map(
        ({ limits }) => limits[0].name,
      );
    const names = namesIn(['/a', 'A', 'a*', 'a'.repeat(99), 'a'.repeat(100)], 5);
    expect(new Set(names).size).toBe(5);
    expect(names[2]).toMatch(/^path_a_[\da-f]{8}$/);
    expect(namesIn(['a*'], 6)).toEqual([names[2]]);
  });

  it('give a key what another key takes from it in ratelimit', async () => {
    const { rules, output } = convertTexts(
      file([
        { key: 'user_id', rate_limit: daily(9) },
        { key: 'user', value: '*', rate_limit: daily(1) },
      ]),
    );
    expect(rules.map(summaryOf)).toEqual(['user_id 9/1d', 'user=id 9/1d', 'user_id=* 1/1d', 'user=* 1/1d']);
    expect(await failuresIn(output!)).toEqual([]);
  });

  it('name what gets looser', () => {
    expect(convertTexts(file([{ key: 'x-*', rate_limit: daily() }])).said).toEqual([
      expect.stringMatching(/^loosens: 1.yaml:3: the \* in the key/),
    ]);
    const split = file([{ key: 'a', value: '*_z', share_threshold: true, rate_limit: daily() }, { key: 'a_b' }]);
    expect(convertTexts(split).said).toEqual([expect.stringMatching(/^loosens: 1.yaml:3: .* becomes 2/)]);
  });

  it("rename a rule whose name would break Envoy's header, wherever it is named", async () => {
    const { rules, said, output } = convertTexts(
      file([
        { key: 'a', rate_limit: { ...daily(), name: 'the "old" one' } },
        { key: 'b', rate_limit: { ...daily(), replaces: [{ name: 'the "old" one' }] } },
      ]),
    );
    expect(said).toHaveLength(2);
    expect(rules[1].replaces).toEqual([rules[0].name]);
    expect(await failuresIn(output!)).toEqual([]);
  });

  it.each(['yes', '010', '1e3', "it's", 'a: b # c', 'a\n---\nkind: Plan', '\u2028\u0085\u001b', '"\\', ' é😀 ', '~'])(
    'keep %j as text in a domain, a key and a value',
    async (text) => {
      const descriptors = [{ key: text, value: text, rate_limit: daily() }];
      const json = JSON.stringify({ domain: text, descriptors });
      const { resources, output } = convertTexts(
        json.replace(/[\u0085\u2028]/g, (each) => `\\u${each.charCodeAt(0).toString(16).padStart(4, '0')}`),
      );
      expect(resources.map(({ kind }) => kind)).toEqual(['RateLimitDomain', 'Test']);
      expect(resources[0].spec.domain ?? resources[0].metadata.name).toBe(text);
      expect(resources[0].spec.descriptors[0].entries).toEqual([{ key: text, value: text }]);
      expect(await failuresIn(output!)).toEqual([]);
    },
  );
});

describe("ratelimit's variables", () => {
  const [a, b] = ['a', 'b'].map((key) => file([{ key, rate_limit: daily() }])) as [string, string];

  it('merge the files of a domain only if asked to', () => {
    expect(convertTexts([a, b]).said).toEqual([expect.stringMatching(/^error: 2.yaml:1: .*MERGE_DOMAIN_CONFIG/)]);
    expect(convertTexts([a, b], { MERGE_DOMAIN_CONFIG: '1' }).rules.map(summaryOf)).toEqual(['a 5/1d', 'b 5/1d']);
  });

  it('set shadow mode and quota mode for all rules', async () => {
    const { resources, output } = convertTexts(a, { SHADOW_MODE: 'true', QUOTA_MODE: 'True' });
    expect(resources[0].spec).toMatchObject({ action: 'Warn', descriptors: [{ quotaMode: true }] });
    expect(await failuresIn(output!)).toEqual([]);
  });

  it('are checked, and their values never shown', () => {
    expect(convertTexts(a, { SHADOW_MODE: 'yes', REDIS_AUTH: 'secret' }).said).toEqual([
      'error: --env: SHADOW_MODE must be true or false',
      'note: --env: REDIS_AUTH has no bearing on the resources',
    ]);
  });
});

describe('the generated Test', () => {
  const output = convertTexts(EDGE).output!;

  it('passes', async () => expect(await failuresIn(output)).toEqual([]));

  it.each([
    ['limit: 3,', 'limit: 4,'],
    ['window: 30d', 'window: month'],
    [', shared: true', ''],
    ['[{ key: user }]', '[{ key: user, shared: true }]'],
    [', action: Warn', ''],
    ['replaces: [per-user]', 'replaces: []'],
    ['value: reports/index', 'value: reports/other'],
  ])('fails if %j becomes %j', async (before, after) => {
    expect(await failuresIn(output.replace(before, after))).toHaveLength(1);
  });
});
