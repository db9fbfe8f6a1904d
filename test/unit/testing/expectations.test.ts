import { expect, test } from 'vitest';
import { ADA, failureOf } from './support.js';

const ALLOWED = { request: { path: '/', headers: { cookie: 'a=b', accept: 'text/html', 'x-user': 'eve' } }, as: ADA };
const DENIED = { request: { path: '/', headers: { authorization: 'Bearer nonsense' } } };
const RESPONDED = { request: { path: '/info' } };
const BODY = '{"list":[1,{"a":2,"b":3}],"text":"1"}';

test.each([
  [ALLOWED, { status: 200 }, { status: 201 }, 'status: expected 201, got 200'],
  [DENIED, { code: 'invalid_token' }, { code: 'ok' }, 'code: expected ok, got invalid_token'],
  [RESPONDED, { verdict: 'respond' }, { verdict: 'allow' }, 'verdict: expected allow, got respond'],
  [DENIED, { detail: 'not valid' }, { detail: 'expired' }, 'detail: expected text with "expired", got "the API key'],
  [ALLOWED, { identity: 'ada' }, { identity: null }, 'identity: expected none, got "ada"'],
  [ALLOWED, { plan: null }, { plan: 'free' }, 'plan: expected "free", got none'],
  [ALLOWED, { headers: { 'X-RateLimit-Limit': 3 } }, { headers: { 'x-ratelimit-limit': 4 } }, 'expected "4", got "3"'],
  [ALLOWED, { headers: { warning: null } }, { headers: { warning: '' } }, 'headers.warning: expected "", got none'],
  [ALLOWED, { upstreamHeaders: { 'X-User': 'ada' } }, { upstreamHeaders: { 'x-user': 'eve' } }, 'got "ada"'],
  [ALLOWED, { upstreamHeaders: { cookie: null } }, { upstreamHeaders: { accept: null } }, 'got "text/html"'],
  [DENIED, { status: 401 }, { upstreamHeaders: { cookie: null } }, 'expected a call to the upstream, got none'],
  [ALLOWED, { annotations: { 'api/from': '127.0.0.1' } }, { annotations: { from: '127.0.0.1' } }, 'got none'],
  [
    RESPONDED,
    { json: { list: [1, { a: 2 }] } },
    { json: { list: [1, { a: 3 }] } },
    'json.list[1].a: expected 3, got 2',
  ],
  [RESPONDED, { json: { other: null } }, { json: { list: [1] } }, 'json.list: expected [1], got [1,{"a":2,"b":3}]'],
  [RESPONDED, { json: { text: '1' } }, { json: { text: 1 } }, 'json.text: expected 1, got "1"'],
  [ALLOWED, { body: '' }, { json: {} }, 'json: expected {}, got none'],
  [RESPONDED, { body: BODY }, { body: '{}' }, 'body: expected "{}"'],
])('expectation %#: one holds, and the other shows what came instead', async (step, holds, fails, message) => {
  expect(await failureOf([{ ...step, expect: holds }])).toBe('');
  expect(await failureOf([{ ...step, expect: fails }])).toContain(message);
});

test('with repeat, every answer must have the status, and the last the rest', async () => {
  const last = { status: 200, headers: { 'x-ratelimit-remaining': 0 } };
  expect(await failureOf([{ ...ALLOWED, repeat: 3, expect: last }])).toBe('');
  expect(await failureOf([{ ...ALLOWED, repeat: 5, expect: last }])).toContain('step 1, request 4 of 5');
  expect(await failureOf([{ ...ALLOWED, repeat: 5, expect: { status: 429 } }])).toContain('request 1 of 5');
});

test('a failure lists every difference, and why the chain decided so', async () => {
  const failure = await failureOf([
    { ...ALLOWED, repeat: 3 },
    { advance: '10s' },
    { ...ALLOWED, expect: { status: 200, code: 'ok' } },
  ]);
  expect(failure).toMatch(/^suite\.yaml:\d+:\d+: step 3, at 2026-01-01T00:00:10Z\n/);
  expect(failure).toContain('status: expected 200, got 429\n  code: expected ok, got quota_exceeded');
  expect(failure).toMatch(/✗ policy\/api minute: 3 of 3 used/);
});
