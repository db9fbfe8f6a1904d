import { describe, expect, it } from 'vitest';
import { findWarnings } from '../../../src/policy/warnings.js';
import { configText, resource } from '../../support/index.js';
import { load } from '../config/helpers.js';

const warningsOf = (...resources: object[]) =>
  findWarnings(load(configText(resources))).map(({ resource, field, message }) => `${resource}: ${field}: ${message}`);
const policy = (name: string, spec: object) => resource('AdmissionPolicy', name, spec);
const at = (path: string, rest = {}) => [{ paths: [path], ...rest }];
const KEYS = resource('Authenticator', 'keys', { apiKey: {} });
const minute = { name: 'minute', limit: 5, window: '1m' };

describe('a policy that no authenticator can satisfy', () => {
  const open = (match: object) => policy('public', { match, authenticators: ['anonymous'] });
  const closed = (spec: object) => policy('api', { authenticators: ['keys'], ...spec });

  it.each([
    ['every request', {}, at('/health')],
    ['a wider path', { match: at('/v1/**') }, at('/v1/{id}/docs/**')],
    ['a wider host', { match: [{ hosts: ['*.a.test'] }] }, at('/', { hosts: ['www.a.test'] })],
  ])('is one that lies under a policy for %s with other authenticators', (_, wide, match) => {
    expect(warningsOf(KEYS, closed(wide), open(match))).toEqual([
      expect.stringMatching(/^AdmissionPolicy\/public: spec.authenticators: no request can satisfy it: .*"api"/),
    ]);
  });

  it.each([
    ['excludes it', { exclude: at('/v1/health') }],
    ['has a condition', { matchConditions: [{ name: 'a', expression: "request.method != 'OPTIONS'" }] }],
    ['matches other paths', { match: at('/v2/**') }],
    ['matches fewer methods', { match: at('/**', { methods: ['POST'] }) }],
    ['accepts its authenticator too', { authenticators: ['keys', 'anonymous'] }],
  ])('is not one whose wider policy %s', (_, wide) => {
    expect(warningsOf(KEYS, closed(wide), open(at('/v1/health')))).toEqual([]);
  });

  it('is one that only adds a limit to a route that nothing opens', () => {
    const limited = (path: string) => policy('limit', { match: at(path), quota: { limits: [minute] } });
    expect(warningsOf(open(at('/a/**')), limited('/b/**'))).toEqual([
      expect.stringContaining('limit: spec: no request can'),
    ]);
    expect(warningsOf(open(at('/a/**')), limited('/**/b'))).toEqual([]);
  });
});

it('warns of an unused authenticator', () => {
  expect(warningsOf(KEYS)).toEqual(['Authenticator/keys: spec: is unused: no policy lists it in authenticators']);
});

it('warns of a key set with no audience check', () => {
  const warningsFor = (jwt: object) =>
    warningsOf(
      resource('Authenticator', 'sso', {
        jwt: { algorithms: ['RS256'], keys: { discovery: 'https://id.test/' }, ...jwt },
      }),
      policy('api', { authenticators: ['sso'] }),
    );
  expect(warningsFor({})).toEqual([expect.stringContaining('Authenticator/sso: spec.jwt: has no audience check')]);
  expect(warningsFor({ audiences: ['api'] })).toEqual([]);
  expect(warningsFor({ validations: [{ expression: "claims.client_id == 'app'" }] })).toEqual([]);
  expect(warningsFor({ keys: { static: [{ file: 'own.pem' }] } })).toEqual([]);
});

it('warns of a quota.<name> that no limit has', () => {
  const usage = (name: string) =>
    policy('usage', { match: at('/usage'), authenticators: ['anonymous'], respond: { json: `quota.${name}.used` } });
  const plan = resource('Plan', 'free', { limits: [minute] });
  const elsewhere = policy('other', {
    match: at('/other'),
    authenticators: ['anonymous'],
    quota: { limits: [minute] },
  });
  expect(warningsOf(usage('minte'), plan)).toEqual([
    'AdmissionPolicy/usage: spec.respond.json: no limit that can apply here is named "minte" (did you mean "minute"?)',
  ]);
  expect(warningsOf(usage('minute'), elsewhere)).toHaveLength(1);
  expect(warningsOf(usage('minute'), plan)).toEqual([]);
});

it('warns of plans whose limits share a name but not a counter', () => {
  const warningsFor = (edit: object) =>
    warningsOf(
      resource('Plan', 'free', { limits: [minute] }),
      resource('Plan', 'pro', { limits: [{ ...minute, ...edit }] }),
    );
  expect(warningsFor({ algorithm: 'TokenBucket' })).toEqual([
    expect.stringContaining('Plan/pro: spec.limits[0]: has another algorithm than "minute" of the plan "free"'),
  ]);
  expect(warningsFor({ key: 'source.address' })).toEqual([expect.stringContaining('has another key')]);
  expect(warningsFor({ limit: 500, window: '60s' })).toEqual([]);
});

it('multipleCredentials has no effect in a policy that lists no authenticators', () => {
  const api = policy('api', { authenticators: ['keys'], multipleCredentials: 'First' });
  expect(warningsOf(KEYS, api, policy('extra', { multipleCredentials: 'First' }))).toEqual([
    expect.stringContaining('AdmissionPolicy/extra: spec.multipleCredentials: has no effect'),
  ]);
});
