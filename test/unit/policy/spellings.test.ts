import fc from 'fast-check';
import { expect, test } from 'vitest';
import { neighboursAmong } from '../../../src/policy/neighbours.js';
import { covers, overlaps } from '../../../src/policy/reach.js';
import { findWarnings } from '../../../src/policy/warnings.js';
import { chainOf, load, open } from '../admission/support.js';

const warningsOf = (spec: object) =>
  findWarnings(load([open('p', spec)])).map(({ field, message }) => `${field}: ${message}`);
const onPath = (segment: string) => ({ match: [{ paths: [`/users/${segment}`] }] });

const FOREIGN = {
  'write {id}': ':id :id([0-9]+) :id<int> (:id) <id> <int:id> <string(length=2):id> [id] [[id]] [id=integer] $id ($id)',
  'write {user_id}': '<user-id> [user-id]',
  'write **': ':rest+ <path:rest> <rest..> [...rest] [[...rest]] .+ (.+) $ ...',
  'for the whole segment': ':id.json file.:ext :from-:to @:name v<int:version> list(.:format)',
  'or list each path': '[0-9]+ [a-z] (new|edit) new|edit v[12] ^a all$ a.+ (group) list( +',
  'as an item of the list': 'a,',
};

test.each(Object.entries(FOREIGN).flatMap(([cure, segments]) => segments.split(' ').map((each) => [each, cure])))(
  '%s draws "%s", stays literal, and is silent once it is encoded as the warning says',
  async (segment, cure) => {
    const [warning = '', ...others] = warningsOf(onPath(segment));
    expect(others).toEqual([]);
    expect(warning).toContain(`spec.match[0].paths[0]: "${segment}" is plain text here`);
    expect(warning).toContain(cure);
    const encoded = warning.split(' ').at(-1)!;
    expect(warningsOf(onPath(encoded))).toEqual([]);
    for (const written of [segment, encoded]) {
      const { check } = chainOf([open('p', onPath(written))]);
      expect([(await check(`/users/${segment}`)).code, (await check('/users/7')).code]).toEqual(['ok', 'no_policy']);
    }
  },
);

test.each(
  '{id} * ** {id}:run *:run *.m4s Items({id}) v{n} things:search urn:a:b $metadata Items(1) c++ @me ~ada _search .well-known a,b'.split(
    ' ',
  ),
)('%s draws no warning', (segment) => {
  expect(warningsOf(onPath(segment))).toEqual([]);
});

test('exclude, hosts and methods are looked at too', () => {
  expect(warningsOf({ exclude: [{ hosts: ['[::1]', '_'], paths: ['/a', '/:b'], methods: ['ANY'] }] })).toEqual([
    expect.stringMatching(/^spec.exclude\[0\].hosts\[1\]: .*leave out hosts/),
    expect.stringMatching(/^spec.exclude\[0\].paths\[1\]: .*write \{b\}/),
    expect.stringMatching(/^spec.exclude\[0\].methods\[0\]: .*leave out methods/),
  ]);
});

test("a policy's neighbours hold all that overlap or cover it", () => {
  const path = fc
    .array(fc.constantFrom('a', 'b', '*', '**', 'a*b', 'ab'), { maxLength: 3 })
    .map((parts) => `/${parts.join('/')}`);
  const host = fc.constantFrom('a.test', 'b.test', 'x.a.test', '*.a.test', '*.test', '*', 'a*.test', 'x.*.test');
  const some = <T>(item: fc.Arbitrary<T>) => fc.array(item, { minLength: 1, maxLength: 2 });
  const rule = fc.record({ paths: some(path), hosts: some(host) }, { requiredKeys: [] });
  const specs = fc.sample(fc.record({ match: some(rule) }, { requiredKeys: [] }), { seed: 1, numRuns: 150 });
  const { policies } = load(specs.map((spec, i) => open(`p${i}`, spec)));
  const neighboursOf = neighboursAmong(policies);
  for (const policy of policies) {
    const names = (list: typeof policies) =>
      list.filter((other) => overlaps(policy, other) || covers(other, policy)).map(({ name }) => name);
    expect(names(neighboursOf(policy))).toEqual(names(policies));
  }
});

test.each([
  ['path', (i: number) => ({ paths: [`/v1/service-${i}/**`] })],
  ['host', (i: number) => ({ hosts: [`s${i}.example.com`], paths: ['/v1/**'] })],
])('policies that differ by %s are not compared', (_, ruleOf) => {
  const { policies } = load(Array.from({ length: 30 }, (_, i) => open(`p${i}`, { match: [ruleOf(i)] })));
  expect(policies.map(neighboursAmong(policies)).flat()).toHaveLength(30);
});
