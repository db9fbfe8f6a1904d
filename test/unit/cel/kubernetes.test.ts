import { describe, expect, test } from 'vitest';
import { compileExpression } from '../../../src/cel/compile.js';
import { ExpressionError } from '../../../src/cel/expression.js';
import { OVER_BUDGET, spend, WORK_BUDGET } from '../../../src/cel/work-budget.js';
import { chainOf, open } from '../admission/support.js';

/** Gives the value, the message of a failure, or the mistakes. The expression reads `input` as `x`. */
function run(source: string, input: unknown = null) {
  const compiled = compileExpression(source, { x: 'any', request: ['path'] }, 'opaque');
  if (Array.isArray(compiled)) return compiled.join('\n');
  const value = compiled.evaluate({ resolve: () => input });
  return value instanceof ExpressionError ? value.message : value;
}

describe('what holds in Kubernetes holds here', () => {
  test.each([
    "[1, 2, 2].isSorted() && !['b', 'a'].isSorted() && [].isSorted()",
    "[3, 1.5, 2u].sort() == [1.5, 2, 3] && ['b', 'a'].sort() == ['a', 'b'] && [].sort() == []",
    "['bb', 'c', 'aa'].sortBy(s, size(s)) == ['c', 'bb', 'aa']",
    "['b', 'a'].min() == 'a' && [timestamp(1), timestamp(2)].max() == timestamp(2) && [b'b', b'a'].min() == b'a'",
    "[duration('1m'), duration('-1.5s')].sum() == duration('58.5s') && type([1u, 2u].sum()) == uint",
    '[1, 2, 2].indexOf(2) == 1 && [1, 2, 2].lastIndexOf(2.0) == 2 && [[1]].indexOf([1]) == 0 && [].indexOf(1) == -1',
    "[1, 1u, 1.0, '1', [1], [1.0], null, null, true, 'true'].distinct() == [1, '1', [1], null, true, 'true']",
    '[1, [2, [3]], []].flatten() == [1, 2, [3]] && [1, [2, [3]]].flatten(2) == [1, 2, 3]',
    "[1, 2, 3].slice(1, 3) == [2, 3] && lists.range(3).reverse() == [2, 1, 0] && 'a😀'.reverse() == '😀a'",
    'sets.contains([1, 2], [2.0, 1u]) && sets.contains([], []) && !sets.contains([1], [1, 2])',
    "sets.equivalent([1, 1, {'a': 1}], [{'a': 1}, 1]) && !sets.equivalent([1, 2], [1])",
    "sets.intersects([1, 2], [3, 2]) && !sets.intersects([1], ['1']) && !sets.intersects([1], [])",
    '!sets.contains([9007199254740993], [9007199254740992.0]) && math.sqrt(81) == 9.0',
    "string(base64.decode('aGVs\\nbG8=')) == 'hello' && base64.encode(b'') == ''",
    "'abc 123 45'.find('[0-9]+') == '123' && 'abc'.find('[0-9]+') == '' && 'abc'.find('b' + '.') == 'bc'",
    "'1 22 3'.findAll('[0-9]+') == ['1', '22', '3'] && '1 2'.findAll('[0-9]', 1) == ['1'] && '1'.findAll('1', 0) == []",
    "'baac'.findAll('a*') == ['', 'aa', ''] && '1 2'.findAll('[0-9]' + '', -1) == ['1', '2']",
    "cel.bind(u, url('HTTPS://me:pw@Example.com:443/a/../b c?k=1&k=2&e#f'), [u.getScheme(), u.getHost(), u.getHostname(), u.getPort(), u.getEscapedPath(), u.getQuery()])" +
      " == ['https', 'Example.com:443', 'Example.com', '443', '/a/../b%20c', {'k': ['1', '2'], 'e': ['']}]",
    "url('https://[::1]:80/').getHost() == '[::1]:80' && url('https://[::1]/').getHostname() == '::1'",
    "url('/a%2Fb').getEscapedPath() == '/a%2Fb' && url('/é').getEscapedPath() == '/%C3%A9' && url('/a').getHost() == ''",
    "url('https://good.example@other.example').getHostname() == 'other.example'",
    String.raw`!['', 'a.example', '../a', 'https://a:b:c/', 'https://a b/', '/%zz', '/a\n', 'https://a\\@b', '/\\a'].exists(u, isURL(u))`,
    "isIP('::1') && !['', '1.2.3', '01.2.3.4', '::ffff:1.2.3.4', 'fe80::1%eth0', '1.2.3.4/8'].exists(a, isIP(a))",
    "ip('2001:DB8:0::1') == ip('2001:db8::1') && !ip.isCanonical('2001:DB8::1') && ip('2001:db8::/64').family() == 6",
    "ip('127.0.0.2').isLoopback() && ip('::').isUnspecified() && ip('169.254.1.1').isLinkLocalUnicast()",
    "ip('ff02::1').isLinkLocalMulticast() && ip('10.0.0.1').isGlobalUnicast() && !ip('255.255.255.255').isGlobalUnicast()",
    "cidr('10.0.0.0/8').containsIP(ip('10.1.1.1')) && isCIDR('::/0') && !isCIDR('10.0.0.0/33')",
    "cidr('10.0.0.0/8').containsCIDR('10.1.0.0/16') && !['10.0.0.0/7', '::/64'].exists(c, cidr('10.0.0.0/8').containsCIDR(c))",
    "cel.bind(c, cidr('10.255.1.1/9'), [c.masked(), c.ip(), c.prefixLength()]) == [cidr('10.128.0.0/9'), ip('10.255.1.1'), 9]",
    "quantity('200M') == quantity('0.2G') && quantity('1Gi').isGreaterThan(quantity('1G')) && quantity('1e3') == quantity('1k')",
    "quantity('50k').add(20).sub(quantity('100k')).asInteger() == -49980 && !quantity('500m').isInteger()",
    "quantity('-1.5').asApproximateFloat() == -1.5 && sign(quantity('-1m')) == -1 && quantity('0.1n') == quantity('1n')",
    "!['', 'Mi', '200K', '1,3G', '1.3GiB', '1e999'].exists(q, isQuantity(q)) && quantity('1E').asInteger() == 1000000000000000000",
    "cel.bind(l, ['1.0.0-2', '1.0.0-10', '1.0.0-a', '1.0.0-a.1', '1.0.0-a-b', '1.0.0', '1.9.0', '1.10.0']," +
      ' l.all(i, a, l.all(j, b, semver(a).compareTo(semver(b)) == math.sign(i - j))))',
    "semver('1.2.3+build') == semver('v01.2.3', true) && semver('v2', true).major() == 2 && semver('1.2.3-a').patch() == 3",
    "!['1.2', 'v1.2.3', '01.2.3', '1.2.3-', '1.2.3-01', '1.2.3+a..b'].exists(v, isSemver(v)) && !isSemver('1-a', true)",
    'cel.bind(a, 1, cel.bind(a, a + 1, a) + a) == 3 && cel.bind(a, {}.missing, true) && cel.bind(a, null, a == null)',
    '[[1, 2], [3]].transformList(i, v, v.transformList(j, v, v + i + j)) == [[1, 3], [4]]',
    "{'a': null}.all(k, v, v == null) && ['a'].transformMap(i, v, v) == {0: 'a'}",
    "{'a': 'b', 'c': 'd'}.transformMapEntry(k, v, k != 'c', {v: k}) == {'b': 'a'}",
    "['a'].all(key, body, body == 'a' && key == 0) && ['ab'].all(math, math.startsWith('a'))",
  ])('%s', (source) => {
    expect(run(source)).toBe(true);
  });
});

test.each([
  ['x.?a.orValue(1)', 'write has(a.b) ? a.b : c'],
  ["x[?'a']", "write 'k' in m ? m['k'] : c"],
  ['[?x.a]', 'write has(a.b) ? [a.b] : []'],
  ['x.`a-b`', "write a['b-c']"],
  ["x.matches('a.?') +", 'not valid CEL'],
  ['x.first()', 'write size(l) > 0 ? l[0] : c'],
  ['format.dns1123Label().validate(x)', 'write a pattern'],
  ['object.spec', 'the body is request.json'],
  ['request.userInfo.username', 'the caller is identity.id'],
  ["authorizer.path('/').check('get').allowed()", 'identity.scopes'],
  ['math.celi(x)', 'unknown function "math.celi" (did you mean "math.ceil"?)'],
  ['sets.contains(x)', 'sets.contains cannot be called with these arguments'],
  ['math.least()', 'math.least cannot be called with these arguments'],
  ['cel.bind(a.b, 1, x)', 'cel.bind is written as cel.bind(name, value, result)'],
  ['cel.bind(request, 1, x)', 'cannot be named "request"'],
  ['x.all(k, request, true)', 'cannot be named "request"'],
  ['x.all(k, k, true)', 'all is written as'],
  ['cel.bind(a, a, x)', 'unknown variable "a"'],
  ["x.findAll('(?=a)', 1)", 'not valid RE2'],
])('%s is refused at load', (source, message) => {
  expect(run(source)).toContain(message);
});

test.each([
  ...['url(x)', 'x.getQuery()', 'base64.decode(x)', 'ip(x)', 'x.masked()', 'quantity(x)', 'semver(x)', "'a'.find(x)"],
  ...['[x, 1].sort()', '[{x: 1}].max()', 'math.greatest(x, x)', 'x.all(k, v, true)', '[x].slice(0, 2)'],
  ...['[1, 2].transformMapEntry(i, v, {x: v})', '[1].transformMapEntry(i, v, x)', 'cel.bind(a, {}[x], a)'],
])("%s fails with a cause, and without the caller's text", (source) => {
  const message = run(source, 'hunter2(%');
  expect(message).toMatch(/^(cannot apply|type mismatch|no such|the expression cannot be evaluated)/);
  expect(message).not.toContain('hunter2');
});

test.each(['a', 'aG=', 'aGk==', 'a-_b', 'aG k', '====', 'aG==aG=='])('%j is not base64', (text) => {
  expect(run('base64.decode(x)', text)).toContain('not base64');
});

test.each([
  'cel.bind(body, request.json, !has(body.admin))',
  'request.json.all(i, item, !has(item.admin))',
  'size(request.json.sortBy(item, has(item.admin))) > 0',
])('in %s, has() on a part of the body that is not a map is a 400', async (expression) => {
  const { check } = chainOf([open('p', { validations: [{ expression }] })]);
  expect((await check('/', { body: '[1]' })).code).toBe('invalid_request');
});

describe('the work budget', () => {
  const numbers = Array.from({ length: 2000 }, (_, i) => BigInt((i * 7919) % 2003));
  const input = { l: numbers, names: numbers.map((n) => `name-${n}`), text: 'some words 123 '.repeat(2000) };

  test.each([
    'x.names.sort().isSorted()',
    'x.l.sortBy(n, -n)[0] == x.l.max()',
    'sets.equivalent(x.names, x.names.distinct())',
    'x.l.all(i, n, n >= 0)',
    "size(x.text.findAll('[0-9]+')) == 2000",
  ])('%s fits', (source) => {
    expect(run(source, input)).toBe(true);
  });

  test.each([
    ...['sort()', 'distinct()', 'reverse()', 'flatten()', 'isSorted()', 'indexOf(-1)', 'slice(0, 2000)', 'sum()'].map(
      (call) => `x.l.map(n, x.l.${call})`,
    ),
    ...["find('[a-z]{9}')", "findAll('.')", 'reverse()'].map((call) => `x.l.map(n, x.text.${call})`),
    'x.l.all(n, sets.intersects(x.l, [n]))',
    'x.l.map(n, [n]).distinct()',
    'x.l.all(i, a, x.l.exists(j, b, true))',
    'x.l.map(n, math.least(x.l))',
    'x.l.map(n, isURL(x.text))',
    'x.l.all(n, size(base64.decode(x.text)) > 0) || true',
    'lists.range(9223372036854775807 - size(x.l))',
    "x.text.findAll('.*X|.')",
    `cel.bind(a, x.text, ${'cel.bind(a, a + a, '.repeat(20)}a${')'.repeat(21)}`,
    `cel.bind(a, x.l, ${'cel.bind(a, [a, a], '.repeat(20)}a.flatten(99)${')'.repeat(21)}`,
  ])('%s does not', (source) => {
    expect(run(source, input)).toBe(OVER_BUDGET);
  });

  /** Spends what the last evaluation left, to learn what it cost. */
  function lastCost() {
    for (let left = 0; ; left += 1 / 8) {
      try {
        spend(1 / 8);
      } catch {
        return WORK_BUDGET - left;
      }
    }
  }

  test.each(["x.find('w[a-z]+')", "x.findAll('[0-9]' + '+')"])('%s costs the same with a warm cache', (source) => {
    const [cold, warm] = [1, 2].map(() => (run(source, input.text), lastCost()));
    expect(cold).toBeGreaterThan(100);
    expect(warm).toBe(cold);
  });
});
