import { describe, expect, test } from 'vitest';
import { authenticator, chainOf, load, open, policy, START_MS, tokenFor } from './support.js';

const setting = (set: object, remove: string[] = []) => ({ upstreamHeaders: { set, remove } });
const minute = (limit: number, fields = {}) => ({ name: 'minute', limit, window: '1m', ...fields });

describe('upstream headers', () => {
  const { check } = chainOf([open('p', setting({ 'X-Value': 'request.json.v' }))]);
  const valued = (v: unknown) => check('/', { body: JSON.stringify({ v }) });

  test.each([
    ['a b', 'a b'],
    ['', ''],
    ['a\r\nx-admin: 1', 'a%0D%0Ax-admin: 1'],
    ['100%', '100%25'],
    ['zoë😀', 'zo%C3%AB%F0%9F%98%80'],
    [' admin ', '%20admin%20'],
    ['\ud800', '%uD800'],
    [['a', 'b,c', 1], 'a,b%2Cc,1'],
    [7, '7'],
    [true, 'true'],
    [{ a: 1.5 }, '{"a":1.5}'],
  ])('%j is sent as %j', async (value, text) => {
    const { upstream, removedHeaders } = await valued(value);
    expect(upstream).toEqual({ 'x-value': text });
    expect(removedHeaders).toEqual(['x_value']);
  });

  test('null removes the header', async () => {
    expect(await valued(null)).toMatchObject({ upstreamHeaders: [], removedHeaders: ['x-value', 'x_value'] });
  });

  test.each([[undefined], ['é'.repeat(6000)], ['a'.repeat(200_000)]])(
    'a missing or oversized value denies (%#)',
    async (value) => {
      expect((await valued(value)).code).toBe('policy_error');
    },
  );

  test('values that fit one by one, but not together, deny', async () => {
    const { check } = chainOf([open('p', setting({ a: 'request.body', b: 'request.body' }))]);
    expect((await check('/', { body: 'a'.repeat(16_384) })).code).toBe('ok');
    expect((await check('/', { body: 'a'.repeat(16_385) })).code).toBe('policy_error');
  });

  test('a header that one policy sets is removed elsewhere in every spelling, but authorization is not', async () => {
    const config = [
      open('public'),
      policy('api', { match: [{ paths: ['/api'] }], ...setting({ 'x-user-id': "'u'", authorization: "'k'" }) }),
    ];
    const { removedHeaders } = await chainOf(config).check('/', { headers: { 'x_user-id': 'a', x_other: 'b' } });
    expect(removedHeaders.toSorted()).toEqual(['x-user-id', 'x_user-id', 'x_user_id']);
  });

  test('the first policy by name wins, and set beats remove', async () => {
    const config = [
      open('c', setting({ one: "'c'" })),
      open('b', setting({ one: "'b'" })),
      open('a', setting({}, ['One', 'x_two'])),
    ];
    const { upstream, removedHeaders } = await chainOf(config).check();
    expect(upstream).toEqual({ one: 'b' });
    expect(removedHeaders.toSorted()).toEqual(['x-two', 'x_two']);
  });

  test('a header that would reroute the request cannot be set', () => {
    expect(() => load([open('p', setting({ Host: "'x'" }))])).toThrow('cannot change the Host header');
  });
});

describe('respond', () => {
  test.each([
    [{ status: 204 }, 204, '', undefined],
    [{ json: "'a'" }, 200, '"a"', 'application/json'],
    [{ text: 'request.path' }, 200, '/', 'text/plain; charset=utf-8'],
    [{ text: "'<p>'", headers: { 'Content-Type': "'text/html'" } }, 200, '<p>', 'text/html'],
  ])('%j', async (respond, status, body, type) => {
    const decision = await chainOf([open('b', { respond: { status: 418 } }), open('a', { respond })]).check();
    expect(decision).toMatchObject({ verdict: 'respond', code: 'ok', status, body });
    expect(decision.sent['content-type']).toBe(type);
  });

  test('a status that has no body cannot be given one', () => {
    expect(() => load([open('p', { respond: { status: 204, text: "'a'" } })])).toThrow('a 204 has no body');
  });

  test('reads the quota after the charge, and yields to a denial', async () => {
    const { check } = chainOf([open('p', { quota: { limits: [minute(1)] }, respond: { json: 'quota.minute' } })]);
    expect(JSON.parse((await check()).body)).toEqual({
      limit: 1,
      used: 1,
      remaining: 0,
      reset: START_MS + 60_000,
      window: 60,
    });
    expect((await check()).code).toBe('quota_exceeded');
  });
});

describe('quota', () => {
  const remaining = async (decision: Promise<{ sent: Record<string, string> }>) =>
    (await decision).sent['x-ratelimit-remaining'];

  test('a refused call passes after Retry-After, and no sooner', async () => {
    const { check, advance } = chainOf([open('p', { quota: { limits: [minute(1)] } })]);
    await check();
    advance(10_500);
    expect((await check()).sent['retry-after']).toBe('50');
    advance(49_000);
    expect((await check()).status).toBe(429);
    advance(1000);
    expect((await check()).status).toBe(200);
  });

  test('the cost is the highest that a policy states', async () => {
    const config = [
      open('a', { quota: { cost: 2, limits: [minute(10)] } }),
      policy('b', { quota: { cost: 3 } }),
      policy('c'),
    ];
    expect(await remaining(chainOf(config).check())).toBe('7');
  });

  test('header styles are the union over the policies that state any', async () => {
    const namesWith = async (...styles: (string[] | undefined)[]) => {
      const config = styles.map((headers, i) => open(`p${i}`, { quota: { limits: [minute(5)], headers } }));
      return Object.keys((await chainOf(config).check()).sent).filter((name) => /-(limit|policy)$/.test(name));
    };
    expect(await namesWith(undefined)).toEqual(['x-ratelimit-limit']);
    expect(await namesWith([])).toEqual([]);
    expect(await namesWith(['PerLimit'], undefined, ['IETFDraft10'])).toEqual([
      'x-minute-ratelimit-limit',
      'ratelimit-policy',
    ]);
  });

  test('limits that share a name all apply, and the tightest is shown', async () => {
    const config = [
      open('a', { quota: { limits: [minute(5)] }, respond: { json: 'quota.minute.limit' } }),
      policy('b', { quota: { limits: [minute(1)] } }),
    ];
    const { check } = chainOf(config);
    expect(await check()).toMatchObject({ body: '1', sent: { 'x-ratelimit-limit': '1' } });
    expect((await check()).status).toBe(429);
  });

  const needed = 'request.headers.needed';
  const second = (fields: object) => ({ quota: { limits: [{ name: 'other', limit: 100, window: '1m', ...fields }] } });
  test.each([
    ['a validation', { validations: [{ expression: `has(${needed})` }] }, 403],
    ['another limit', second({ cost: `has(${needed}) ? 1 : 101` }), 429],
    ['a key', second({ key: needed }), 500],
    ['a when', second({ when: `${needed} == '1'` }), 500],
    ['a cost', second({ cost: `int(${needed})` }), 500],
    ['a header', setting({ 'x-a': needed }), 500],
    ['a header that reads quota', setting({ 'x-a': `${needed} + string(quota.minute.used)` }), 500],
    ['a response that reads quota', { respond: { json: `[${needed}, quota.minute.used]` } }, 500],
  ])('a request denied by %s spends neither quota nor its single-use token', async (_, spec, status) => {
    const { check } = chainOf([
      authenticator('once', {}, { singleUse: true }),
      policy('a', { authenticators: ['once'], quota: { limits: [minute(5)] } }),
      policy('b', { ...spec, failurePolicy: 'Ignore' }),
    ]);
    const token = await tokenFor({ jti: 'one' });
    expect((await check('/', { token })).status).toBe(status);
    expect(await remaining(check('/', { token, headers: { needed: '1' } }))).toBe('4');
    expect((await check('/', { token, headers: { needed: '1' } })).code).toBe('token_replayed');
  });

  test('a dry run spends nothing', async () => {
    const { check } = chainOf([open('p', { quota: { limits: [minute(5)] } })]);
    await check('/', {}, { dryRun: true });
    expect(await remaining(check())).toBe('4');
  });
});
