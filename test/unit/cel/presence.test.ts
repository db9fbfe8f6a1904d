import { describe, expect, test } from 'vitest';
import { chainOf, open, type Call } from '../admission/support.js';

const variables = [
  { name: 'admin', expression: 'request.json.admin' },
  { name: 'whole', expression: 'request' },
];

async function codeOf(expression: string, call: Call) {
  return (await chainOf([open('p', { variables, validations: [{ expression }] })]).check('/', call)).code;
}

const UNREADABLE: [string, Call, string][] = [
  ['repeats a name', { body: '{"admin":true,"x":1,"x":2}' }, 'invalid_request'],
  ['was cut', { body: '{"admin":true', headers: { 'x-envoy-auth-partial-body': 'true' } }, 'body_too_large'],
  ['was not sent', { headers: { 'content-length': '14' } }, 'policy_error'],
  ['is not JSON', { body: "{'admin':true}" }, 'invalid_request'],
];

describe.each([
  '!has(request.json) || !has(request.json.admin)',
  "!('json' in request) || !has(request.json.admin)",
  '!has(variables.whole.json) || !has(request.json.admin)',
])('%s', (rule) => {
  test('judges a body that is empty or can be read', async () => {
    const codes = await Promise.all(['', '{}', '{"admin":true}'].map((body) => codeOf(rule, { body })));
    expect(codes).toEqual(['ok', 'ok', 'validation_failed']);
  });

  test.each(UNREADABLE)('fails for a body that %s', async (_, call, code) => {
    expect(await codeOf(rule, call)).toBe(code);
  });
});

test.each(['!has(variables.admin)', "!('admin' in variables)", '!has(request.body)'])(
  '%s passes on the failure of what it asks about',
  async (rule) => {
    const { denial } = await chainOf([open('p', { variables, validations: [{ expression: rule }] })]).check('/', {
      headers: { 'content-length': '14' },
    });
    expect(denial).toMatchObject({ code: 'policy_error', reason: expect.stringContaining('did not send the body') });
  },
);

test.each([
  ["request['json']", 'the body is not JSON', 'invalid_request'],
  ['variables.whole.json', 'cannot be evaluated', 'policy_error'],
])('%s fails with %j', async (expression, cause, code) => {
  const { denial } = await chainOf([open('p', { variables, validations: [{ expression }] })]).check('/', { body: '{' });
  expect(denial).toMatchObject({ code, reason: expect.stringContaining(cause) });
});

test.each(UNREADABLE)('a body that %s does not fail a question about something else', async (_, call) => {
  expect(await codeOf("has(request.path) && request['path'] == '/' && has(variables.whole)", call)).toBe('ok');
  expect(await codeOf('has(request.json) || true', call)).toBe('ok');
});
