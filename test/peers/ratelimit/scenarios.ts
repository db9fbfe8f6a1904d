import fc from 'fast-check';
import { stringify } from 'yaml';

// The keys of the first level overlap once they are joined to a value, as ratelimit joins them.
const KEYS = [['user', 'user_id', 'path'], ['a', 'b'], ['c']];
const PATTERNS = ['x', 'y', 'id', 'id_x', 'xy', '*', 'x*', '*y', 'x*y', 'i*', '*_*'];
const VALUES = ['x', 'y', 'id', 'id_x', 'xy', 'xay', 'xb', 'by', 'z', 'x*'];
const NAMES = ['one', 'two', 'three'];
const LONG_UNITS = ['hour', 'DAY', 'Week', 'month', 'year'];

const sometimes = <T>(oneIn: number, value: fc.Arbitrary<T>) =>
  fc.oneof({ weight: oneIn - 1, arbitrary: fc.constant(undefined) }, { weight: 1, arbitrary: value });
const flag = (oneIn: number) => sometimes(oneIn, fc.constant(true));

const rateLimit = fc
  .record({
    unit: fc.oneof(
      { weight: 40, arbitrary: fc.constantFrom(...LONG_UNITS) },
      { weight: 1, arbitrary: fc.constantFrom('second', 'minute') },
    ),
    requests_per_unit: fc.constantFrom(0, 1, 2, 3, 5, 8, 13, 21, 4_294_967_295),
    unlimited: flag(10),
    name: sometimes(2, fc.constantFrom(...NAMES)),
    replaces: sometimes(4, fc.subarray(NAMES)),
  })
  .map(({ unit, replaces, ...rest }) => ({
    ...rest,
    unit: rest.unlimited ? undefined : unit,
    replaces: replaces?.filter((name) => name !== rest.name).map((name) => ({ name })),
  }));

function level(depth: number): fc.Arbitrary<any[]> {
  const node = fc
    .record({
      key: fc.constantFrom(...KEYS[depth]!),
      value: fc.option(fc.constantFrom(...PATTERNS), { nil: undefined, freq: 3 }),
      rate_limit: fc.option(rateLimit, { nil: undefined, freq: 6 }),
      shadow_mode: flag(6),
      quota_mode: flag(4),
      share_threshold: flag(2),
      descriptors: depth + 1 < KEYS.length ? sometimes(3, level(depth + 1)) : fc.constant(undefined),
    })
    .map((each) => ({ ...each, share_threshold: each.value?.includes('*') ? each.share_threshold : undefined }));
  const selector = ({ key, value }: { key: string; value?: string }) => (value ? `${key}_${value}` : key);
  return fc.uniqueArray(node, { selector, minLength: depth === 0 ? 4 : 2, maxLength: 7 });
}

const descriptorOf = (rootKeys: string[]) =>
  fc
    .record({
      keys: fc.tuple(...[[...rootKeys, 'other'], ...KEYS.slice(1)].map((keys) => fc.constantFrom(...keys))),
      values: fc.array(fc.constantFrom(...VALUES), { minLength: 3, maxLength: 3 }),
      depth: fc.constantFrom(1, 1, 1, 1, 2, 2, 3),
      // The units are those from hour to year. Envoy has no week for an override.
      limit: sometimes(8, fc.record({ requestsPerUnit: fc.nat(9), unit: fc.integer({ min: 3, max: 6 }) })),
    })
    .map(({ keys, values, depth, limit }) => ({
      entries: keys.slice(0, depth).map((key, i) => ({ key, value: values[i]! })),
      limit,
    }));

const POOL_SIZE = 14;
const call = fc.record({
  hits: fc.constantFrom(0, 0, 1, 2, 3),
  picks: fc.array(fc.record({ index: fc.nat(POOL_SIZE - 1), hits: sometimes(6, fc.nat(4)) }), {
    minLength: 1,
    maxLength: 4,
  }),
});

/** Each scenario is a file of ratelimit, some descriptors, and calls that pick from those. */
export function scenarios(seed: number, count: number, callsEach: number) {
  const scenario = level(0).chain((descriptors) =>
    fc.record({
      descriptors: fc.constant(descriptors),
      pool: fc.array(descriptorOf(descriptors.map(({ key }) => key)), { minLength: POOL_SIZE, maxLength: POOL_SIZE }),
      calls: fc.array(call, { minLength: callsEach, maxLength: callsEach }),
    }),
  );
  return fc.sample(scenario, { seed, numRuns: count, unbiased: true }).map(({ descriptors, ...rest }, i) => {
    const domain = `domain_${i}`;
    return { domain, text: stringify({ domain, descriptors }), ...rest };
  });
}
export type Scenario = ReturnType<typeof scenarios>[number];
