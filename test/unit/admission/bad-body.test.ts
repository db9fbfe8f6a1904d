import zlib, { brotliCompressSync, deflateRawSync, deflateSync, gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { chainOf, open, type Call } from './support.js';

const rule = (expression: string, more = {}) => ({ validations: [{ expression }], ...more });
const answer = async (spec: object, call: Call) => {
  const { status, code } = await chainOf([open('api', spec)]).check('/', { method: 'POST', ...call });
  return `${status} ${code}`;
};
const encoded = (coding: string, body: string | Buffer) => ({ headers: { 'content-encoding': coding }, body });
const [GOOD, BAD] = ['{"n":1}', '{"n":2}'];
const IS_ONE = rule('request.json.n == 1');
const MEGABYTE = 2 ** 20;
const BOMB = encoded('gzip', gzipSync(' '.repeat(MEGABYTE + 1)));

describe('a compressed body', () => {
  it.each([
    ['gzip', gzipSync],
    ['X-GZIP', gzipSync],
    ['gzip', (text) => Buffer.concat([gzipSync(text.slice(0, 3)), gzipSync(text.slice(3))])],
    ['deflate', deflateSync],
    ['deflate', deflateRawSync],
    ['br', brotliCompressSync],
    ['gzip, identity, br', (text) => brotliCompressSync(gzipSync(text))],
    ['utf-8', String],
    ['gzip', String],
  ])('is judged by what it holds: %s, case %#', async (coding, compress) => {
    expect(await answer(IS_ONE, encoded(coding, compress(GOOD)))).toBe('200 ok');
    expect(await answer(IS_ONE, encoded(coding, compress(BAD)))).toBe('403 validation_failed');
    expect(await answer(rule(`request.body == '${GOOD}'`), encoded(coding, compress(GOOD)))).toBe('200 ok');
  });

  it('in zstd is read if Node has it, and else refused', async () => {
    const frame = Buffer.concat([Buffer.from('28b52ffd2007390000', 'hex'), Buffer.from(GOOD)]);
    const expected = 'zstdDecompressSync' in zlib ? '200 ok' : '400 invalid_request';
    expect(await answer(IS_ONE, encoded('zstd', frame))).toBe(expected);
  });

  it.each([10, 16, 17, 21, 22, 24])('in brotli is read whole, with a window of %i bits', async (bits) => {
    const params = { [zlib.constants.BROTLI_PARAM_LGWIN]: bits, [zlib.constants.BROTLI_PARAM_QUALITY]: 5 };
    const words = 'The international community of information technology';
    const call = (size: number) =>
      encoded('br', brotliCompressSync(words.padEnd(size - words.length) + words, { params }));
    const hasBothEnds = rule(`request.body.startsWith('${words}') && request.body.endsWith('${words}')`);
    expect(await answer(hasBothEnds, call(MEGABYTE))).toBe('200 ok');
    expect(await answer(hasBothEnds, call(5 * MEGABYTE))).toBe('413 body_too_large');
  });

  it('may inflate to exactly the limit', async () => {
    expect(await answer(IS_ONE, encoded('gzip', gzipSync(GOOD.padEnd(MEGABYTE))))).toBe('200 ok');
  });

  it.each([
    ['is cut short', encoded('gzip', gzipSync(GOOD).subarray(0, -4)), '400 invalid_request'],
    [
      'has more after it',
      encoded('deflate', Buffer.concat([deflateSync(GOOD), Buffer.from(BAD)])),
      '400 invalid_request',
    ],
    ['has an unknown coding', encoded('compress', gzipSync(GOOD)), '400 invalid_request'],
    ['has three layers', encoded('gzip,gzip,gzip', gzipSync(gzipSync(gzipSync(GOOD)))), '400 invalid_request'],
    ['inflates past the limit', BOMB, '413 body_too_large'],
  ])('that %s is refused, also by a rule on its text that ignores failures', async (_, call, expected) => {
    const failurePolicy = 'Ignore';
    const variables = [{ name: 'text', expression: 'request.body' }];
    expect(await answer(IS_ONE, call)).toBe(expected);
    expect(await answer(rule("request.body.contains('ok')", { failurePolicy }), call)).toBe(expected);
    expect(await answer(rule("variables.text.contains('ok')", { failurePolicy, variables }), call)).toBe(expected);
    const masked = rule("request.query.absent == 'a' && request.body.contains('ok')", { failurePolicy });
    expect(await answer(masked, call)).not.toBe('200 ok');
  });

  it('cannot hide plain JSON from a rule that ignores failures', async () => {
    const call = encoded('gzip', Buffer.from('{"n":2,"x":"\xff"}', 'latin1'));
    expect(await answer({ ...IS_ONE, failurePolicy: 'Ignore' }, call)).toBe('403 validation_failed');
  });
});

describe.each([
  ['a rule', IS_ONE],
  ['has()', rule('has(request.json.n)')],
  ['a loop', rule('request.json.all(x, x == 1)')],
  ['a variable', rule('variables.n == 1', { variables: [{ name: 'n', expression: 'request.json.n' }] })],
  ['a condition', { matchConditions: [{ name: 'a', expression: 'request.json.n == 1' }] }],
  ['a cost', { quota: { cost: 'request.json.n', limits: [{ name: 'a', limit: 1, window: '1m' }] } }],
  ['a key', { quota: { limits: [{ name: 'a', limit: 1, window: '1m', key: 'request.json.n' }] } }],
  ['a header', { upstreamHeaders: { set: { 'x-n': 'request.json.n' } } }],
])('a body that %s reads', (_, spec) => {
  it.each([
    ['is not JSON', { body: 'n=1' }, '400 invalid_request'],
    ['is stated to be empty', { headers: { 'content-length': '0' } }, '400 invalid_request'],
    ['is too large', { body: GOOD.padEnd(MEGABYTE + 1) }, '413 body_too_large'],
    ['was cut', { body: '{', headers: { 'x-envoy-auth-partial-body': 'true' } }, '413 body_too_large'],
    ['was not sent', { headers: { 'content-length': '7' } }, '500 policy_error'],
    ['may not have been sent', {}, '500 policy_error'],
  ])('and that %s', async (_, call, expected) => {
    expect(await answer(spec, call)).toBe(expected);
  });
});

it('a bad body changes no answer but a 500 that it caused', async () => {
  const call = { body: 'n=1' };
  expect(await answer({ ...IS_ONE, failurePolicy: 'Ignore' }, call)).toBe('200 ok');
  expect(await answer({ ...IS_ONE, validationActions: ['Audit'] }, call)).toBe('200 ok');
  expect(await answer(rule("request.json.n == 1 || request.path == '/'"), call)).toBe('200 ok');
  expect(await answer(rule("request.path == '/' ? identity.claims.a : request.json.a"), call)).toBe('500 policy_error');
});
