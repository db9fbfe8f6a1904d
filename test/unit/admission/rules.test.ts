import { describe, expect, test } from 'vitest';
import { authenticator, chainOf, load, open, policy, tokenFor } from './support.js';

const FAILS = "request.headers['absent'] == 'x'";

describe('who may call', () => {
  const sso = authenticator('sso');
  const other = authenticator('other', { credentials: [{ header: 'x-other' }] });
  const listing = (...lists: string[][]) =>
    chainOf([sso, other, ...lists.map((authenticators, i) => policy(`p${i}`, { authenticators }))]);

  test.each([
    ['no policy', [sso]],
    ['a policy that only adds a rule', [policy('p', { validations: [{ expression: 'true' }] })]],
    ['a policy that only responds', [policy('p', { respond: { text: "'hi'" } })]],
    ['policies that share no authenticator', [sso, open('a'), policy('b', { authenticators: ['sso'] })]],
  ])('with %s the route is closed', async (_, config) => {
    const { status, body, sent } = await chainOf(config).check('/', { token: await tokenFor() });
    expect(status).toBe(403);
    expect(sent).toEqual({ 'content-type': 'application/problem+json' });
    expect(JSON.parse(body)).toEqual({
      status: 403,
      title: 'Forbidden',
      detail: expect.any(String),
      code: 'no_policy',
    });
  });

  test('only the locations of the common authenticators are read', async () => {
    const { check } = listing(['sso', 'other', 'anonymous'], ['sso']);
    const token = await tokenFor();
    expect((await check('/', { headers: { 'x-other': token } })).code).toBe('missing_credentials');
    expect((await check('/', { token, headers: { 'x-other': 'junk' } })).identity?.authenticator).toBe('sso');
  });

  test('two different credentials are refused', async () => {
    const call = { token: await tokenFor(), headers: { 'x-other': await tokenFor({ sub: 'bob' }) } };
    expect(await listing(['sso', 'other']).check('/', call)).toMatchObject({ status: 400, code: 'invalid_request' });
  });

  test('a bad or expired credential never falls through to anonymous', async () => {
    const { check, advance } = listing(['sso', 'anonymous']);
    const token = await tokenFor();
    expect((await check()).identity).toMatchObject({ id: null, authenticator: 'anonymous' });
    expect((await check('/', { token: 'junk' })).code).toBe('invalid_token');
    expect((await check('/', { token })).identity?.id).toBe('alice');
    advance(3_606_000);
    expect((await check('/', { token })).code).toBe('token_expired');
  });
});

describe('matchConditions', () => {
  test.each([
    [['true'], 'ok', ['all', 'p']],
    [['true', 'false'], 'ok', ['all']],
    [[FAILS, 'false'], 'ok', ['all']],
    [['true', FAILS], 'policy_error', ['all', 'p']],
    [['request.path'], 'policy_error', ['all', 'p']],
  ])('%j gives %s, even with failurePolicy Ignore', async (expressions, code, names) => {
    const matchConditions = expressions.map((expression, i) => ({ name: `c${i}`, expression }));
    const { check } = chainOf([open('all'), policy('p', { matchConditions, failurePolicy: 'Ignore' })]);
    expect(await check()).toMatchObject({ code, names });
  });

  test('cannot see the identity', () => {
    const matchConditions = [{ name: 'c', expression: 'identity.anonymous' }];
    expect(() => load([open('p', { matchConditions })])).toThrow('unknown variable "identity"');
  });
});

describe('variables', () => {
  const variables = [
    { name: 'broken', expression: FAILS },
    { name: 'parts', expression: "request.path.split('/')" },
    { name: 'first', expression: 'variables.parts[1]' },
  ];

  test('build on earlier ones, and fail only where they are used', async () => {
    const { check } = chainOf([
      open('p', { variables, validations: [{ expression: "variables.first == 'a' ? true : variables.broken" }] }),
    ]);
    expect((await check('/a')).code).toBe('ok');
    expect((await check('/b')).denial).toMatchObject({
      code: 'policy_error',
      reason: expect.stringContaining('variables.broken: no such key: absent'),
    });
  });

  test('cannot name a later one', () => {
    expect(() => load([open('p', { variables: variables.toReversed() })])).toThrow('no field "parts"');
  });
});

describe('validations', () => {
  test.each([
    ['true', ['Deny'], 'Fail', 200, []],
    ['false', ['Deny'], 'Fail', 403, ['Deny']],
    ['false', ['Deny'], 'Ignore', 403, ['Deny']],
    ['false', ['Deny', 'Audit'], 'Fail', 403, ['Deny', 'Audit']],
    ['false', ['Warn'], 'Fail', 200, ['Warn']],
    ['false', ['Warn', 'Audit'], 'Ignore', 200, ['Warn', 'Audit']],
    ['false', ['Audit'], 'Fail', 200, ['Audit']],
    [FAILS, ['Deny'], 'Fail', 500, ['Deny']],
    [FAILS, ['Warn'], 'Fail', 200, ['Warn']],
    [FAILS, ['Audit'], 'Fail', 200, ['Audit']],
    [FAILS, ['Deny'], 'Ignore', 200, []],
    [FAILS, ['Warn'], 'Ignore', 200, []],
    [FAILS, ['Audit'], 'Ignore', 200, []],
    ['request.path', ['Deny'], 'Fail', 500, ['Deny']],
  ])('%s with %j and %s gives %i', async (expression, validationActions, failurePolicy, status, actions) => {
    const decision = await chainOf([
      open('p', { validations: [{ expression }], validationActions, failurePolicy }),
    ]).check();
    expect(decision.status).toBe(status);
    expect(decision.violations.map(({ action }) => action)).toEqual(actions);
    expect('warning' in decision.sent).toBe(actions.includes('Warn'));
  });

  test.each([
    [{}, 'the policy "p" refuses this request'],
    [{ message: 'no' }, 'no'],
    [{ message: 'no', messageExpression: "'not ' + request.path" }, 'not /x'],
    [{ message: 'no', messageExpression: 'request.headers.absent' }, 'no'],
    [{ message: 'no', messageExpression: "' '" }, 'no'],
  ])('%j tells the client %j', async (fields, detail) => {
    const { body } = await chainOf([
      open('p', { validations: [{ expression: 'false', status: 422, ...fields }] }),
    ]).check('/x');
    expect(JSON.parse(body)).toMatchObject({ status: 422, code: 'validation_failed', detail });
  });

  test('the first policy by name denies', async () => {
    const refusing = (name: string) => open(name, { validations: [{ expression: 'false', message: name }] });
    expect((await chainOf([refusing('b'), refusing('a')]).check()).denial?.detail).toBe('a');
  });

  test("a caller's text stays inside the Warning header's quotes", async () => {
    const validations = [{ expression: 'false', messageExpression: 'request.query.q' }];
    const { sent } = await chainOf([open('p', { validations, validationActions: ['Warn'] })]).check('/?q=a"%0D%0Ab\\');
    expect(sent.warning).toBe(`299 - "a'%0D%0Ab'"`);
  });
});

describe('audit annotations', () => {
  const annotated = (values: Record<string, string>, spec = {}) => {
    const auditAnnotations = Object.entries(values).map(([key, valueExpression]) => ({ key, valueExpression }));
    return chainOf([open('p', { auditAnnotations, ...spec })]).check(`/${'x'.repeat(2000)}`);
  };

  test('are bounded text, kept on a denial, and left out when null or empty', async () => {
    const values = { list: '[1]', path: 'request.path', none: 'null', empty: "''" };
    const { code, annotations } = await annotated(values, { validations: [{ expression: 'false' }] });
    expect(code).toBe('validation_failed');
    expect(annotations).toEqual({ 'p/list': '[1]', 'p/path': `/${'x'.repeat(1023)}` });
  });

  test.each([
    ['Fail', 500],
    ['Ignore', 200],
  ])('one that fails under %s gives %i', async (failurePolicy, status) => {
    expect((await annotated({ a: FAILS }, { failurePolicy })).status).toBe(status);
  });
});
