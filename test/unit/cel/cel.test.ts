import { describe, expect, test } from 'vitest';
import { OVER_BUDGET } from '../../../src/cel/work-budget.js';
import { authenticator, chainOf, load, open, policy, tokenFor, type Call } from '../admission/support.js';

const responding = (json: string) => [open('p', { respond: { json } })];

/** The value, or the reason for the denial. */
async function evaluate(expression: string, call?: Call, target = '/') {
  const { body, denial } = await chainOf(responding(expression)).check(target, call);
  return denial ? denial.reason : JSON.parse(body);
}

describe('the dialect', () => {
  const body = '{"n": 7, "f": 1.5, "whole": 2.0, "big": 9007199254740993, "nil": null, "l": [3, 1, 2], "k": "n"}';

  test.each([
    [
      '[type(request.json.n) == int, type(request.json.f) == double, type(request.json.whole) == int]',
      [true, true, true],
    ],
    ['request.json.n / 2', 3],
    ['string(request.json.big)', '9007199254740993'],
    [
      "[has(request.json.nil), 'nil' in request.json, has(request.json.no), 'no' in request.json]",
      [false, true, false, false],
    ],
    ['[has(request.path), has(identity.id), has(identity.plan)]', [true, false, false]],
    ['[request.json[request.json.k], request.json.l[1], {1: 2}[1], {1u: 2}[1]]', [7, 1, 2, 2]],
    ['[request.json.l.sum(), request.json.l.min(), request.json.l.max(), [1, 0.5].sum(), [].sum()]', [6, 1, 3, 1.5, 0]],
    ['request.json.l.map(x, request.json.l.filter(y, y < x) + [x])', [[1, 2, 3], [1], [1, 2]]],
    ['[request.json.l.exists_one(x, x == 1), 2 in request.json.l, request.json.l == [3, 1, 2]]', [true, true, true]],
    [
      "['a,b,c'.split(',', 2), 'a,'.split(','), ''.split(','), 'a😀'.split(''), 'a,b'.split(',', 0)]",
      [['a', 'b,c'], ['a', ''], [''], ['a', '😀'], []],
    ],
    ["['aaa'.replace('a', '$&'), 'aaa'.replace('a', 'b', 2), 'aaa'.replace('a', 'b', -1)]", ['$&$&$&', 'bba', 'bbb']],
    ["['ab'.replace('', '-'), 'ab'.replace('', '-', 2), ''.replace('', '-')]", ['-a-b-', '-a-b', '-']],
    [
      "[size('😀a'), '😀ab'.substring(1, 2), '😀a'.charAt(1), '😀aa'.indexOf('a', 2), '😀aa'.lastIndexOf('a')]",
      [2, 'a', 'a', 2, 2],
    ],
    [
      "['ÉA'.lowerAscii(), 'éa'.upperAscii(), ' a '.trim(), ['a', 'b'].join('-'), '%s:%d'.format(['a', 1])]",
      ['Éa', 'éA', 'a', 'a-b', 'a:1'],
    ],
    [
      String.raw`['é'.matches(r'^\p{L}$'), matches('ab', 'b'), 'A'.matches('(?i)a'), 'n'.matches(request.json.k)]`,
      [true, true, true, true],
    ],
    ["[int('-12'), uint('12'), double('1e3')]", [-12, 12, 1000]],
    ['timestamp(1767618000) == request.time', true],
    ["[request.time.getHours(), request.time.getHours('Asia/Tokyo'), request.time.getMinutes('+05:30')]", [13, 22, 30]],
    ["[request.time.getDayOfWeek('Australia/Sydney'), request.time.getHours('Australia/Sydney')]", [2, 0]],
    ["request.time + duration('1h')", '2026-01-05T14:00:00Z'],
  ])('%s', async (expression, value) => {
    expect(await evaluate(expression, { body })).toEqual(value);
  });

  test.each(['', ' 1', '0x10', 'NaN', '1e999'])('%j is not a number', async (n) => {
    for (const name of ['int', 'uint', 'double'])
      expect(await evaluate(`${name}(request.headers.n)`, { headers: { n } })).toContain(`cannot apply ${name}`);
  });

  test.each([
    ...['', '-', '+', '1'].map((text) => ['duration', text]),
    ...['2026-02-31T00:00:00Z', '2026-02-29T00:00:00+01:00', '2026-04-31T00:00:00Z', '2026-01-01T24:00:00Z'].map(
      (text) => ['timestamp', text],
    ),
  ])('%s refuses %j', async (name, text) => {
    expect(await evaluate(`${name}(request.headers.text)`, { headers: { text } })).toContain(`cannot apply ${name}`);
  });

  test('a leap day, an offset and a duration of 0 are read', async () => {
    const expression = "timestamp('2028-02-29T23:30:00.5-01:00') + duration('0') + duration('-1.5s')";
    expect(await evaluate(expression)).toBe('2028-03-01T00:29:59Z');
  });
});

describe('variables', () => {
  test('request and source', async () => {
    const call = {
      method: 'POST',
      host: 'A.com:1',
      body: 'hi',
      headers: { a: 'b' },
      context: { c: 'd' },
      principal: 'spiffe://x',
    };
    expect(await evaluate('[request, source]', call, '/a%20b?q=1&q=2+3')).toEqual([
      {
        ...{ method: 'POST', scheme: 'https', host: 'a.com', path: '/a b', params: {}, query: { q: '1,2 3' } },
        ...{ headers: { a: 'b' }, body: 'hi', time: '2026-01-05T13:00:00Z', context: { c: 'd' } },
      },
      { address: '192.0.2.1', principal: 'spiffe://x' },
    ]);
  });

  test('identity', async () => {
    const { check } = chainOf([
      authenticator('sso'),
      policy('p', { authenticators: ['sso', 'anonymous'], respond: { json: 'identity' } }),
    ]);
    const empty = { plan: null, claims: {}, scopes: [], attributes: {} };
    expect(JSON.parse((await check()).body)).toEqual({
      ...empty,
      id: null,
      authenticator: 'anonymous',
      anonymous: true,
    });
    const { body } = await check('/', { token: await tokenFor({ scope: 'a b' }) });
    expect(JSON.parse(body)).toMatchObject({
      id: 'alice',
      anonymous: false,
      scopes: ['a', 'b'],
      claims: { sub: 'alice' },
    });
  });

  test.each([
    [{ body: '{}', headers: { 'x-envoy-auth-partial-body': 'true' } }, 'Envoy cut it'],
    [{ headers: { 'content-length': '5' } }, 'set with_request_body'],
    [{ body: ' '.repeat(2 ** 20 + 1) }, 'larger than 1 MB'],
    [{ body: '{"a": 1, "a": 2}' }, 'repeats a name'],
  ])('a body that cannot be trusted is an error (%#)', async (call, reason) => {
    expect(await evaluate('has(request.json.a)', call)).toContain(reason);
  });
});

test.each([
  ['reqest.path', 'unknown variable "reqest" (did you mean "request"?)'],
  ['request.pth', 'request has no field "pth" (did you mean "path"?)'],
  ['[1].all(x, y)', 'unknown variable "y"'],
  ['response.code', 'unknown variable "response"'],
  ['quota.minute.usd', 'did you mean "used"'],
  ["request.path.startswith('/')", 'unknown function "startswith" (did you mean "startsWith"?)'],
  ['request.path.startsWith()', 'cannot be called with these arguments'],
  ['request.body.model', 'write request.json.model'],
  ["'X-Debug' in request.headers", 'write "x-debug"'],
  ["request.headers['X-Debug']", 'write "x-debug"'],
  ["request.path.matches('(?=a)')", 'not valid RE2'],
  ['[1].all(request, true)', 'cannot be named'],
  ['1 +', 'not valid CEL'],
  ['1 / 0', 'divide by zero'],
])('%s does not load', (expression, message) => {
  expect(() => load(responding(expression))).toThrow(message);
});

test.each([
  ...['int', 'uint', 'double', 'bool', 'timestamp', 'duration'].map((name) => `${name}(S)`),
  ...[
    'request.headers[S]',
    '{S: 1, S: 2}',
    "'a'.matches(S)",
    'request.time.getHours(S)',
    '(S + S).format([])',
    'S + 1',
  ],
  ...['[1][S]', 'S.substring(99)', '[S].sum()', 'S.all(x, true)', 'google.protobuf.Duration{seconds: S}'],
])("the error of %s does not quote the caller's text", async (template) => {
  const { check } = chainOf(responding(template.replace(/\bS\b/g, 'request.headers.key')));
  const { code, denial } = await check('/', { headers: { key: 'hunter2(%' } });
  expect(code).toBe('policy_error');
  expect(JSON.stringify(denial)).not.toContain('hunter2');
});

describe('the work budget', () => {
  const numbers = Array.from({ length: 2000 }, (_, i) => i);
  const messages = numbers.slice(0, 500).map(() => ({ role: 'user', content: 'héllo wörld '.repeat(100) }));
  const bits = numbers.map((n) => (n * 7919 * 104_729).toString(2)).join('');
  const body = JSON.stringify({ l: numbers, messages, text: 'a'.repeat(60_000), bits });
  const run = (template: string) => evaluate(template.replaceAll('$.', 'request.json.'), { body });

  test.each([
    ['$.messages.map(m, size(m.content)).sum()', 600_000],
    ["size($.messages.filter(m, m.role == 'user').map(m, m.content).join())", 600_000],
    ["$.messages.all(m, m.role in ['user', 'system'] && size(m.content) < 8000)", true],
    ["$.messages.exists(m, m.content.matches('(?i)password|secret'))", false],
    ["$.text.matches('^[a-z]+$')", true],
    ["size($.text.replace('a', 'bb'))", 120_000],
    ['$.l.map(x, x * 2).max()', 3998],
  ])('%s fits', async (expression, value) => {
    expect(await run(expression)).toBe(value);
  });

  test.each([
    '$.l.all(x, $.l.all(y, x + y >= 0))',
    '$.l.all(x, $.l.exists(y, true))',
    '$.l.all(x, $.l.all(y, y.z)) || true',
    '$.l.all(x, x in $.l)',
    '$.l.map(x, $.l)',
    '$.l.map(x, $.text).join()',
    '$.l.map(x, $.l) == $.l.map(x, $.l)',
    "$.text.replace('a', $.text)",
    "$.text.split('').all(c, $.text.contains(c))",
    '$.text.lastIndexOf($.bits)',
    "$.bits.matches('1[01]{24}[^01]')",
    "'a'.matches($.text)",
  ])('%s does not', async (expression) => {
    expect(await run(expression)).toContain(OVER_BUDGET);
  });
});
