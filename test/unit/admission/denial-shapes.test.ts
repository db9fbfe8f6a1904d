import { describe, expect, it } from 'vitest';
import { authenticator, chainOf, load, open, policy, tokenFor } from './support.js';

const OPENAI = { denial: { format: 'OpenAI' } };
const PROBLEM = 'application/problem+json';
const once = (window: string) => ({
  quota: { limits: [{ name: 'calls', limit: 1, window, algorithm: 'SlidingWindow' }] },
});

describe('the policy that words a denial', () => {
  it('is the first by name that matches and has one', async () => {
    const { check } = chainOf([
      open('a', { validations: [{ expression: 'false', message: 'no' }] }),
      policy('b', { match: [{ paths: ['/b'] }], denial: { format: 'Anthropic' } }),
      policy('c', { match: [{ paths: ['/c'] }], denial: { format: 'Problem' } }),
      policy('d', OPENAI),
    ]);
    expect(JSON.parse((await check('/b')).body)).toMatchObject({ type: 'error', error: { type: 'permission_error' } });
    expect((await check('/c')).sent['content-type']).toBe(PROBLEM);
    expect(JSON.parse((await check('/d')).body)).toEqual({
      error: { message: 'no', type: 'invalid_request_error', param: null, code: 'validation_failed' },
    });
  });

  it.each([
    ['no_policy', '/v1/x', []],
    ['invalid_request', '/v1/x', [open('a', { matchConditions: [{ name: 'n', expression: 'request.json.a' }] })]],
    ['ambiguous_path', '/v1/Admin', [open('a', { match: [{ paths: ['/v1/admin'] }] })]],
    ['ambiguous_path', '//v1/x', []],
  ])('is found although matching ends with %s for %s', async (code, path, others) => {
    const { check } = chainOf([
      ...others,
      policy('ruled-out', { matchConditions: [{ name: 'n', expression: 'false' }], denial: { format: 'Problem' } }),
      policy('shape', { match: [{ paths: ['/v1/**'] }], ...OPENAI }),
    ]);
    expect(JSON.parse((await check(path, { method: 'POST', body: '{' })).body).error.code).toBe(code);
  });

  it('must apply to every request to word one that cannot be read', async () => {
    const typeUnder = async (spec: object) => (await chainOf([open('a', spec)]).check('/a%2')).sent['content-type'];
    expect(await typeUnder(OPENAI)).toBe('application/json');
    expect(await typeUnder({ ...OPENAI, match: [{ paths: ['/b'] }] })).toBe(PROBLEM);
  });

  it('leaves allowed requests and respond alone', async () => {
    const denial = { format: 'OpenAI', headers: { 'x-a': '1' } };
    const { check } = chainOf([
      open('a', { denial }),
      policy('b', { match: [{ paths: ['/b'] }], respond: { status: 404, text: "'gone'" } }),
    ]);
    expect((await check('/')).headers).toEqual([]);
    expect(await check('/b')).toMatchObject({ body: 'gone', headers: [['content-type', 'text/plain; charset=utf-8']] });
  });
});

describe('a vendor format', () => {
  it.each([
    ['60s', undefined, 'rate_limit_error'],
    ['61s', 'false', 'insufficient_quota'],
  ])('allows a retry only within a minute: %s', async (window, shouldRetry, type) => {
    const { check } = chainOf([open('a', { ...once(window), ...OPENAI })]);
    await check();
    const { sent, body } = await check();
    expect(sent).toMatchObject({ 'retry-after': window.slice(0, -1), 'x-ratelimit-remaining': '0' });
    expect([sent['x-should-retry'], JSON.parse(body).error.type]).toEqual([shouldRetry, type]);
  });
});

describe('denial.json and denial.headers', () => {
  it('see the denial, and keep the challenge and the limits', async () => {
    const denial = {
      json: '[denial.status, denial.code, denial.detail, denial.retryAfter]',
      headers: { 'X-Wait-Ms': 'denial.retryAfter == null ? null : denial.retryAfter * 1000', 'Content-Type': "'a/b'" },
    };
    const { check } = chainOf([authenticator('sso'), policy('a', { authenticators: ['sso'], ...once('5s'), denial })]);
    const first = await check();
    expect(JSON.parse(first.body)).toEqual([401, 'missing_credentials', 'the request carries no credential', null]);
    expect(first.headers).toEqual([
      ['www-authenticate', 'Bearer realm="tollgate"'],
      ['content-type', 'a/b'],
    ]);
    const token = await tokenFor();
    await check('/', { token });
    const { body, sent } = await check('/', { token });
    expect(JSON.parse(body)).toEqual([429, 'quota_exceeded', 'the limit "calls" is used up', 5]);
    expect(sent).toMatchObject({ 'x-wait-ms': '5000', 'retry-after': '5', 'x-ratelimit-limit': '1' });
  });

  it("keep a caller's text as text", async () => {
    const validations = [{ expression: 'false', messageExpression: 'request.query.q' }];
    const denial = { json: "{'m': denial.detail}", headers: { 'x-why': 'denial.detail' } };
    const { body, sent } = await chainOf([open('a', { validations, denial })]).check('/?q=%22a%0D%0Ab');
    expect([JSON.parse(body), sent['x-why']]).toEqual([{ m: '"a\r\nb' }, '"a%0D%0Ab']);
  });

  it.each([
    { json: 'denial.retryAfter + 1', headers: { 'x-a': '1' } },
    { format: 'OpenAI', headers: { 'x-a': '1', 'x-b': 'denial.retryAfter + 1' } },
  ])('fall back on the problem document, and tell the operator: %j', async (denial) => {
    const spec = { validations: [{ expression: 'false', status: 404 }] };
    const plain = await chainOf([open('a', spec)]).check();
    const failed = await chainOf([open('a', { ...spec, denial })]).check();
    const { verdict, status, code, headers, body } = plain;
    expect(failed).toMatchObject({ verdict, status, code, headers, body });
    expect(failed.denial?.reason).toMatch(/denial failed: policy\/a: (denial\.json|header x-b)/);
  });

  it.each([
    [{ denial: { format: 'OpenAI', json: '1' } }, /format or json, not both/],
    [{ denial: { format: 'openai' } }, /OpenAI/],
    [{ denial: { json: 'denial.reason' } }, /reason/],
    [{ denial: { json: 'identity.id' } }, /identity/],
    [{ denial: { headers: { 'content-length': '1' } } }, /cannot change/],
    [{ validations: [{ expression: 'denial.status == 1' }] }, /denial/],
  ])('refuse %j at load', (spec, message) => {
    expect(() => load([open('a', spec)])).toThrow(message);
  });
});
