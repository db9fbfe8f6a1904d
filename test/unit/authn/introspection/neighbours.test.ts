import { describe, expect, it } from 'vitest';
import { findWarnings } from '../../../../src/policy/warnings.js';
import { formatProblem } from '../../../../src/config/problem.js';
import { configText, resource } from '../../../support/resources.js';
import { load, mistakesIn } from '../../config/helpers.js';
import { jwtAuthenticator, sign } from '../rig.js';
import { GOOD, introspector, setUp } from './support.js';

const keys = (fields = {}) => resource('Authenticator', 'keys', { apiKey: {}, ...fields });
const policy = (authenticators, name = 'api') =>
  resource('AdmissionPolicy', name, { match: [{ paths: [`/${name}`] }], authenticators });

describe('the provider', () => {
  it('is sent no API key, with or without its prefix', async () => {
    const { check, code, putConsumer, provider } = await setUp({}, [keys()]);
    const own = ['tgk_known', 'imported-key', 'with.two.dots'];
    await putConsumer('acme', { keys: own });
    for (const key of own) expect(await check(key)).toMatchObject({ code: 'ok', authenticator: 'keys' });
    expect([await code('tgk_unknown'), provider.calls]).toEqual(['invalid_token', []]);
    expect(await check('good')).toMatchObject({ code: 'ok', authenticator: 'oauth' });
  });

  it('is sent no key or JWT that was put in the wrong place', async () => {
    const sso = jwtAuthenticator({ issuers: ['ours'] }, 'sso', { credentials: [{ cookie: 'id' }] });
    const { detail, putConsumer, provider } = await setUp({}, [keys({ credentials: [{ header: 'x-key' }] }), sso]);
    await putConsumer('acme', { keys: ['imported-key'] });
    for (const credential of ['tgk_any', 'imported-key', sign({ iss: 'ours', sub: 'ada' })])
      expect(await detail(credential)).toBe('the credential is in the wrong place');
    expect(provider.calls).toEqual([]);
  });

  it('is sent nothing new while the store cannot say whether it is a key', async () => {
    const { code, issue, link, provider } = await setUp({}, [keys()]);
    await code('good');
    link.up = false;
    expect([await code(issue()), await code('good'), provider.calls.length]).toEqual(['unavailable', 'ok', 1]);
  });

  it("is sent another issuer's JWT, but none of a local issuer, good or bad", async () => {
    const { check, code, provider } = await setUp({}, [jwtAuthenticator({ issuers: ['ours'] }), keys()]);
    const claims = { iss: 'ours', sub: 'ada' };
    expect([await code(sign(claims)), await code(sign(claims, 'x'.repeat(32)))]).toEqual(['ok', 'invalid_token']);
    expect(provider.calls).toEqual([]);
    const theirs = await sign({ iss: 'theirs' });
    provider.answers.set(theirs, GOOD);
    expect(await check(theirs)).toMatchObject({ code: 'ok', authenticator: 'oauth' });
  });

  it('is sent no JWT beside an Authenticator that takes any issuer', async () => {
    const { code, provider } = await setUp({}, [jwtAuthenticator(), keys()]);
    expect([await code(sign({ iss: 'any' }, 'x'.repeat(32))), provider.calls]).toEqual(['invalid_token', []]);
    expect(await code('good')).toBe('ok');
  });
});

describe('a configuration', () => {
  const mistakes = (...resources) => mistakesIn(configText(resources));
  const reading = (name, place) => introspector({}, name, { credentials: [place] });

  it.each([
    [
      { header: 'Authorization', scheme: 'bearer' },
      { header: 'authorization', scheme: 'Bearer' },
    ],
    [{ header: 'x-token' }, { header: 'X-Token', strip: true }],
    [{ cookie: 'id' }, { cookie: 'id' }],
    [{ query: 'token' }, { query: 'token' }],
    [{ bodyField: 'token' }, { bodyField: 'token' }],
    [{ basicAuth: 'Password' }, { basicAuth: 'Password', header: 'authorization' }],
  ])('cannot have two providers for %o and %o on one route', (first, second) => {
    const both = [reading('a', first), reading('b', second)];
    expect(mistakes(...both, policy(['a', 'b']))).toEqual([expect.stringContaining('"a" and "b" both send')]);
    expect(mistakes(...both, policy(['a'], 'one'), policy(['b'], 'two'))).toEqual([]);
  });

  it('may have two providers for two places', () => {
    expect(mistakes(introspector(), reading('b', { header: 'x-token' }), policy(['oauth', 'b']))).toEqual([]);
  });

  it.each([
    [{ url: 'http://id.test/introspect' }, 'url'],
    [{ url: 'https://user:password@id.test/' }, 'url'],
    [{ url: 'id.test' }, 'url'],
    [{ clientSecret: 'in the clear' }, 'clientSecret'],
    [{ audiences: [] }, 'audiences'],
    [{ cacheFor: '2h' }, 'cacheFor'],
  ])('cannot have %o', (fields, field) => {
    expect(mistakes(introspector(fields))).toEqual([expect.stringContaining(`introspection.${field}`)]);
  });

  it('is warned of if it checks no audience', () => {
    const warnings = (fields) =>
      findWarnings(load(configText([introspector(fields), policy(['oauth'])]))).map(formatProblem);
    expect(warnings({})).toEqual([expect.stringContaining('no audience check')]);
    expect(warnings({ audiences: ['api'] })).toEqual([]);
  });
});
