import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { beforeAll, expect, test } from 'vitest';
import { repoPath, startRedis, tally } from '../../support/index.js';
import { convertTexts, failuresIn } from '../../unit/convert/ratelimit-helpers.js';
import { ACCEPTED, REFUSED } from '../../unit/convert/ratelimit-spellings.js';
import { SEED, startRatelimit } from './service.js';

const RUNS = Number(process.env.TOLLGATE_TEST_RUNS ?? 200);
const LINES = readFileSync(repoPath('test/unit/convert/ratelimit-edge.yaml'), 'utf8').trimEnd().split('\n');
const VALUES =
  `1.0 1e3 yes No ~ null Null "" '5' 010 08 0x1F 1_000 -1 4294967296 2026-01-01 1:30 .inf * a* "*" {} [] [a]
  {name:\u00a0a} true HOUR hours unknown per-user user_monitor !!str\u00a05 &a\u00a0b | @a a#b 9223372036854775808`.split(
    /[ \n]+/,
  );
const NAMES = `domain key value descriptors rate_limit unit requests_per_unit unlimited shadow_mode quota_mode name
  replaces detailed_metric share_threshold metadata Key limit << 5`.split(/\s+/);
const WINDOWS = {
  '1s': 'SECOND',
  '1m': 'MINUTE',
  '1h': 'HOUR',
  '1d': 'DAY',
  '7d': 'WEEK',
  '30d': 'MONTH',
  '365d': 'YEAR',
};

const value = fc.constantFrom(...VALUES).map((each) => each.replace('\u00a0', ' '));
const name = fc.constantFrom(...NAMES);
const indentOf = (line: string) => ' '.repeat(line.search(/[^ -]/));
const edit = fc.oneof<fc.Arbitrary<(line: string) => string>[]>(
  value.map((each) => (line) => line.replace(/:( [^{]*)?$/, () => `: ${each}`)),
  value.map((each) => (line) => line.replace(/: [^{]+$/, () => `: ${each}`)),
  name.map((each) => (line) => line.replace(/\w+:/, `${each}:`)),
  fc.tuple(name, value).map((pair) => (line) => `${line}\n${indentOf(line)}${pair.join(': ')}`),
  fc.constantFrom<((line: string) => string)[]>(
    () => '',
    (line) => `${line}\n${line}`,
    (line) => `  ${line}`,
    (line) => line.replace('  ', ''),
    (line) => line.replace('  ', '\t'),
    (line) => `${line}\n---`,
    (line) => `${line}\t`,
    (line) => `${line}\n\t`,
  ),
);
const mutant = fc
  .tuple(fc.nat(LINES.length - 1), edit)
  .map(([at, change]) => `${LINES.map((line, i) => (i === at ? change(line) : line)).join('\n')}\n`);

let redisPort: number;
beforeAll(async () => void (redisPort = (await startRedis()).port));

/** Writes the converted limits as ratelimit lists its own. */
function dumpOf({ metadata, spec }: any): string[] {
  return spec.descriptors.flatMap(({ entries, limits = [], quotaMode = false }: any) => {
    const path = entries.map(({ key, value }: any) => (value === undefined ? key : `${key}_${value}`));
    const name = [spec.domain ?? metadata.name, ...path].join('.');
    return limits.map(
      ({ window, limit, action }: any) =>
        `${name}: unit=${WINDOWS[window]} requests_per_unit=${limit}, shadow_mode: ${action === 'Warn'}, quota_mode: ${quotaMode}`,
    );
  });
}

async function judge(texts: string[], env: Record<string, string> = {}) {
  const peer = await startRatelimit(texts, redisPort, env);
  const dump = peer.refusal === undefined ? await peer.dump() : '';
  await peer.stop();
  const { output, resources, said } = convertTexts(texts, env);
  const context = `seed ${SEED}\n${texts.join('\n')}\nratelimit: ${peer.refusal}\nconvert: ${said.join('\n')}\n`;
  expect.soft(output !== undefined, context).toBe(peer.refusal === undefined);
  if (output === undefined || peer.refusal !== undefined) return 'refused';
  const theirs = dump.split('\n').filter((line) => line !== '' && !line.includes('unit=UNKNOWN'));
  if (!said.some((line) => line.startsWith('loosens')))
    expect.soft(new Set(dumpOf(resources[0])), context).toEqual(new Set(theirs));
  if (resources.length > 1) expect.soft(await failuresIn(output), context).toEqual([]);
  return 'accepted';
}

test('ratelimit reads the spellings of the unit tests as those say', async () => {
  for (const { text } of ACCEPTED) expect.soft(await judge([text]), text).toBe('accepted');
  for (const { text } of REFUSED) expect.soft(await judge([text]), text).toBe('refused');
});

test('two files of one domain load only if they are merged, and do not overlap', async () => {
  const [a, b] = ['a', 'b'].map((key) => `domain: d\ndescriptors: [{ key: ${key}, rate_limit: { unit: day } }]`);
  const merging = { MERGE_DOMAIN_CONFIG: 'true' };
  const verdicts = [await judge([a!, b!]), await judge([a!, b!], merging), await judge([a!, a!], merging)];
  expect(verdicts).toEqual(['refused', 'accepted', 'refused']);
});

test('a mutated file converts if ratelimit loads it, to the same limits, and is refused if not', async () => {
  const verdicts = [];
  for (const text of new Set(fc.sample(mutant, { seed: SEED, numRuns: RUNS, unbiased: true })))
    verdicts.push(await judge([text]));
  const counts = tally(verdicts);
  console.log(`seed ${SEED}, mutated files`, counts);
  expect(Math.min(counts.accepted!, counts.refused!)).toBeGreaterThan(RUNS / 10);
});
