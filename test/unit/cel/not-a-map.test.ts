import { describe, expect, test } from 'vitest';
import { authenticator, chainOf, open, policy, tokenFor } from '../admission/support.js';

const GUARD = '!has(request.json) || !has(request.json.admin)';
const LIST = '[{"admin":true}]';
const variables = [
  { name: 'body', expression: 'request.json' },
  { name: 'alias', expression: 'variables.body' },
  { name: 'whole', expression: 'request' },
  { name: 'named', expression: 'has(request.json.name)' },
];

async function outcome(spec: object, body: string) {
  const { status, code } = await chainOf([open('p', { variables, ...spec })]).check('/', { body });
  return `${status} ${code}`;
}

describe.each(['Fail', 'Ignore'])('has() on a body that is no object, under %s', (failurePolicy) => {
  const judge = (expression: string, body: string) => outcome({ failurePolicy, validations: [{ expression }] }, body);

  test.each([LIST, '"{\\"admin\\":true}"', '7', 'true'])("the manual's guard refuses %s", async (body) => {
    expect(await judge(GUARD, body)).toBe('400 invalid_request');
  });

  test.each(['', 'null', '{}'])("the manual's guard admits %j", async (body) => {
    expect(await judge(GUARD, body)).toBe('200 ok');
  });

  test.each([
    ['has(request.json.name)', LIST],
    ["has(request['json'].name)", LIST],
    ['!has(request.json.user.admin)', `{"user":${LIST}}`],
    ['has(request.json.user.name)', '{"user":null}'],
    ['request.json.items.all(item, has(item.name))', '{"items":[{"name":1},[]]}'],
    ['request.json.filter(row, true).all(row, row.all(item, has(item.name)))', '[[1]]'],
    ['has(request.json[size(request.json) - 1].name)', '[1]'],
    ['has(variables.alias.name)', LIST],
    ['has(variables.whole.json.name)', LIST],
    ['variables.named', LIST],
    ["variables['named']", LIST],
    ["request.headers.absent == 'x' && has(request.json.name)", LIST],
    ['has(request.json.name) && request.json.all(x, request.json.all(y, true))', JSON.stringify(Array(999).fill(1))],
  ])('%s is a 400', async (expression, body) => {
    expect(await judge(expression, body)).toBe('400 invalid_request');
  });

  test.each(['has(request.json.name) || true', 'type(request.json) != map || has(request.json.name)'])(
    '%s does not need the answer, and passes',
    async (expression) => {
      expect(await judge(expression, LIST)).toBe('200 ok');
    },
  );
});

const limit = (fields: object) => ({ quota: { limits: [{ name: 'minute', limit: 9, window: '1m', ...fields }] } });
const NUMBER = 'has(request.json.admin) ? 2 : 1';

test.each([
  ['a condition', { matchConditions: [{ name: 'admin', expression: 'has(request.json.admin)' }] }],
  ['an annotation', { auditAnnotations: [{ key: 'admin', valueExpression: NUMBER }] }],
  ['a header', { upstreamHeaders: { set: { 'x-admin': NUMBER } } }],
  ['a response', { respond: { json: NUMBER } }],
  ["a policy's cost", { quota: { cost: NUMBER } }],
  ["a limit's when", limit({ when: 'has(request.json.admin)' })],
  ["a limit's key", limit({ key: NUMBER })],
  ["a limit's cost", limit({ cost: NUMBER })],
])('in %s it is a 400 too', async (_, spec) => {
  expect(await outcome(spec, '{"admin":true}')).toBe('200 ok');
  expect(await outcome(spec, LIST)).toBe('400 invalid_request');
});

test('a rule that needs the field still gives its own message', async () => {
  const validations = [{ expression: 'has(request.json.name)', message: 'send a name' }];
  const { denial } = await chainOf([open('p', { validations })]).check('/', { body: LIST });
  expect(denial).toMatchObject({ status: 400, detail: 'send a name' });
});

test('a rule on trial refuses nothing', async () => {
  expect(await outcome({ validationActions: ['Audit'], validations: [{ expression: GUARD }] }, LIST)).toBe('200 ok');
});

describe('has() on a claim that is no object', () => {
  async function codeOf(spec: object, jwt: object = {}) {
    const config = [authenticator('sso', {}, jwt), policy('p', { authenticators: ['sso'], ...spec })];
    return (await chainOf(config).check('/', { token: await tokenFor({ sub: 'ada', org: ['acme'] }) })).code;
  }

  test.each([
    ['Fail', '!has(identity.claims.org.banned)', 'policy_error'],
    ['Ignore', '!has(identity.claims.org.banned)', 'ok'],
    ['Ignore', '!variables.paid', 'ok'],
    ['Ignore', 'has(identity.claims.org.paid)', 'policy_error'],
    ['Ignore', 'variables.paid', 'policy_error'],
    ['Ignore', 'identity.claims.absent && variables.paid', 'policy_error'],
    ['Ignore', 'has([1].a)', 'policy_error'],
  ])('under %s, %s gives %s', async (failurePolicy, expression, code) => {
    const paid = { name: 'paid', expression: 'has(identity.claims.org.paid)' };
    expect(await codeOf({ failurePolicy, variables: [paid], validations: [{ expression }] })).toBe(code);
  });

  test.each([
    { validations: [{ expression: '!has(claims.org.banned)' }] },
    { subject: 'has(claims.org.id) ? claims.org.id : claims.sub' },
    { plan: "has(claims.org.plan) ? claims.org.plan : 'closed'" },
    { scopes: "has(claims.org.scopes) ? claims.org.scopes : ['guest']" },
  ])('%j refuses the token', async (jwt) => {
    expect(await codeOf({}, jwt)).toBe('invalid_token');
  });
});

test.each([
  ['variables', 'variables.all.named'],
  ['[variables]', 'variables.all[0].named'],
])('Ignore skips no rule that reaches a failed has() through %s', async (all, expression) => {
  const spec = {
    failurePolicy: 'Ignore',
    variables: [...variables, { name: 'all', expression: all }],
    validations: [{ expression }],
  };
  expect(await outcome(spec, LIST)).toBe('400 invalid_request');
  expect(await outcome(spec, '{"name":1}')).toBe('200 ok');
});
