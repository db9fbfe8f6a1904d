import { readdirSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { readConfigFiles } from '../../../src/config/read-files.js';
import { expressionWarnings } from '../../../src/policy/expression-warnings.js';
import { configText, repoPath, resource } from '../../support/index.js';
import { load } from '../config/helpers.js';

const warningsOf = (...resources: object[]) =>
  expressionWarnings(load(configText(resources)).resources).map(({ field, message }) => `${field}: ${message}`);
const withRule = (expression: string) =>
  resource('AdmissionPolicy', 'api', {
    authenticators: ['anonymous'],
    variables: [{ name: 'verb', expression: 'request.method' }],
    validations: [{ expression }],
  });

describe('a rule that loads but cannot do what it says', () => {
  it.each([
    ["request.headers['x-admin']", "the rule can never be a boolean: it is request.headers['x-admin'] (text)"],
    ['size(identity.scopes)', 'the rule can never be a boolean'],
    ["identity.scopes.filter(s, s == 'a')", 'the rule can never be a boolean'],
    ["identity.anonymous ? 'no' : true", 'a branch of the rule can never be a boolean'],
    ["request.method == 'GET' || 'HEAD'", "an operand of || can never be a boolean: it is 'HEAD'"],
    ['!identity.id', 'the operand of ! can never be a boolean'],
    ['request.query.page == 1', 'request.query.page (text) and 1 (a number) can never be equal; convert'],
    ["identity.anonymous != 'true'", 'can never be equal'],
    ["identity.scopes == 'admin'", 'write in'],
    ['request.headers.a != null', 'can never be equal'],
    ['request.params.id in [1, 2]', 'can never be equal'],
    ['identity.scopes.exists(s, s == 1)', 'can never be equal'],
    ['1 in identity.scopes', 'can never be in identity.scopes'],
    ["'a' in request.path", 'contains()'],
    ["request.headers['content-length'] < 100", 'always fails; convert'],
    ["request.time < '2027-01-01'", 'timestamp()'],
    ["request.method != 'delete'", "request.method can never be 'delete': it is in capitals; write 'DELETE'"],
    ["'delete' == variables.verb", "write 'DELETE'"],
    ["request.method in ['GET', 'head']", "write 'HEAD'"],
    ["request.host == 'API.example.com'", "write 'api.example.com'"],
    ["request.host == 'example.com:8443'", 'has no port'],
    ["request.host == '*.example.com'", 'no wildcard'],
    ["request.scheme == 'HTTPS'", "write 'https'"],
    ["request.path.startsWith('admin')", "write '/admin'"],
    ["request.path.lowerAscii().contains('Admin')", "write 'admin'"],
    ["source.address == '10.0.0.0/8'", 'containsIP'],
    ["request.method != 'GET' || request.method != 'HEAD'", 'always true'],
    ["identity.plan == 'a' && !identity.anonymous && identity.plan == 'b'", 'never true'],
    ["request.headers.x-source == 'a'", 'subtracting'],
  ])('gets a warning: %s', (expression, words) => {
    expect(warningsOf(withRule(expression))).toEqual([expect.stringContaining(words)]);
  });

  it.each([
    'identity.claims.admin',
    'request.json',
    "cel.bind(cost, request.path, cost == '/') && request.headers.all(claims, v, claims != v)",
    "sets.contains(identity.scopes, ['a']) && math.abs(-1) == 1 && identity.scopes.sort()[0] == 'a'",
    "url('https://a' + request.path).getHost() == 'a' && base64.decode(request.body) == b'a'",
    "request.json.n == 1 || request.json.n == '1'",
    'identity.id != null && identity.plan != identity.id',
    'size(request.path) == 1.0 || size(request.path) > 2u',
    "request.query.a in [null, '']",
    "request.host == '[::1]' || request.host.contains('db8::1') || request.host.startsWith('api.')",
    "request.path.endsWith('json') && request.path != '*'",
    "request.method.lowerAscii() == 'delete'",
    "request.json.items.all(cost, cost == 'free') && request.json.items.exists_one(claims, claims)",
    "request.time - timestamp('2026-01-01T00:00:00Z') > duration('1h')",
    "(identity.anonymous ? null : 'a') == null",
    'type(request.path) == string && dyn(request.path) != 1',
    "request.method != 'GET' && request.method != 'HEAD'",
  ])('is not one such as %s', (expression) => {
    expect(warningsOf(withRule(expression))).toEqual([]);
  });

  it('is found in every kind of resource, and only a rule must be a boolean', () => {
    const jwt = {
      algorithms: ['HS256'],
      keys: { static: [{ env: 'SECRET' }] },
      validations: [{ expression: 'size(claims)' }],
    };
    const limit = { name: 'a', limit: 1, window: '1m', when: 'request.path', key: 'request.path' };
    const found = warningsOf(
      resource('Authenticator', 'sso', { jwt }),
      resource('AdmissionPolicy', 'api', { matchConditions: [{ name: 'a', expression: 'request.host' }] }),
      resource('Plan', 'free', { limits: [{ ...limit, settle: "response.code == '500' ? 0 : cost" }] }),
    );
    expect(found.map((warning) => warning.split(':')[0])).toEqual([
      'spec.jwt.validations[0].expression',
      'spec.matchConditions[0].expression',
      'spec.limits[0].when',
      'spec.limits[0].settle',
    ]);
  });

  const examples = readdirSync(repoPath('examples'), { withFileTypes: true }).filter((entry) => entry.isDirectory());
  it.each(examples.map(({ name }) => name))('is not in the example %s', (name) => {
    expect(expressionWarnings(load(readConfigFiles([repoPath(`examples/${name}`)])).resources)).toEqual([]);
  });
});

describe('an expression that does not compile', () => {
  it.each([
    ['identity.anonymous and true', 'write && for "and"'],
    ['identity.anonymous OR true', 'write || for "or"'],
    ['not identity.anonymous', 'write !(…)'],
    ['not(identity.anonymous)', 'write !(…)'],
    ["'a' not in identity.scopes", 'write !(a in b)'],
    ["request.method = 'GET'", 'write == to compare'],
    ["request.method === 'GET'", 'write == or !='],
    ["request.method <> 'GET'", 'write !='],
    ["request.path =~ '^/a'", 'matches'],
    ["request.path contains 'a'", "text.contains('a')"],
    ["request.headers.x-tenant == 'a'", "write request.headers['x-tenant']"],
    ["request.headers.X-Tenant-Id == 'a'", "write request.headers['x-tenant-id']"],
    ["request.headers.x-forwarded-for == 'a'", "write request.headers['x-forwarded-for']"],
    ['has(request.headers.x-tenant)', "write 'x-tenant' in "],
    ["identity.claims.org-id == 'a'", "write identity.claims['org-id']"],
  ])('is given its cure: %s', (expression, cure) => {
    expect(() => warningsOf(withRule(expression))).toThrow(cure);
  });

  it('is given no cure for what stands in its strings', () => {
    expect(() => warningsOf(withRule("request.path == 'a and b = c' )"))).toThrow(/not valid CEL(?!.*; write)/);
  });
});
