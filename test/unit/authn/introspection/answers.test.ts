import { describe, expect, it } from 'vitest';
import { explainInput } from '../../../../src/explain/explain.js';
import { explainOffline } from '../../../../src/explain/offline.js';
import { parseDocuments } from '../../../../src/config/yaml/parse.js';
import { configText, resource } from '../../../support/resources.js';
import { failureOf } from '../../testing/support.js';
import { T0 } from '../rig.js';
import { introspector, setUp } from './support.js';

const STRICT = { audiences: ['other-name', 'api'], issuers: ['https://id.test'] };
const NOT_ACCESS = 'the token is not an access token';

describe('an answer', () => {
  it('becomes the identity', async () => {
    const { check, issue } = await setUp(STRICT);
    const { identity } = await check(issue({ scope: 'read write', tenant: 'acme' }));
    expect(identity).toMatchObject({ id: 'ada', authenticator: 'oauth', scopes: ['read', 'write'] });
    expect(identity.claims.get('tenant')).toBe('acme');
  });

  it.each([
    [{ active: false }, 'the token is not active'],
    [{ exp: T0 }, 'the token has expired'],
    [{ exp: T0 - 60 }, 'the token has expired'],
    [{ exp: String(T0 + 60) }, 'the "exp" claim must be a number'],
    [{ exp: T0 * 1000 }, 'the "exp" claim is in milliseconds; it must be in seconds'],
    [{ nbf: T0 + 6 }, 'the token is not valid yet'],
    [{ iat: T0 + 6 }, 'the token was issued in the future'],
    [{ aud: 'billing' }, 'the token is for another audience'],
    [{ aud: ['billing', 'api2'] }, 'the token is for another audience'],
    [{ aud: undefined }, 'the token is for another audience'],
    [{ iss: 'https://id.test/' }, 'the token is from another issuer'],
    [{ iss: undefined }, 'the token is from another issuer'],
    [{ token_type: 'refresh_token' }, NOT_ACCESS],
    [{ token_type: ['Bearer'] }, NOT_ACCESS],
    [{ token_use: 'refresh_token' }, NOT_ACCESS],
    [{ typ: 'Refresh' }, NOT_ACCESS],
    [{ typ: 'ID' }, NOT_ACCESS],
  ])('with %o is refused: %s', async (members, detail) => {
    const { check, issue } = await setUp(STRICT);
    expect((await check(issue(members))).denial).toMatchObject({ status: 401, detail });
  });

  it.each([
    { aud: ['billing', 'api'] },
    { exp: undefined, iat: undefined },
    { exp: T0 + 1, nbf: T0 + 5, iat: T0 + 5 },
    { token_type: 'bearer', token_use: 'access_token' },
    { token_type: undefined },
  ])('with %o is accepted', async (members) => {
    const { code, issue } = await setUp(STRICT);
    expect(await code(issue(members))).toBe('ok');
  });

  it('needs a type if no audience is checked', async () => {
    const { detail, issue } = await setUp();
    expect([await detail('good'), await detail(issue({ token_type: undefined }))]).toEqual([undefined, NOT_ACCESS]);
  });

  it("names the client only if it is nobody else's", async () => {
    const { check, issue } = await setUp();
    expect((await check(issue({ client_id: 'app' }))).identity.id).toBe('ada');
    expect((await check(issue({ sub: undefined, client_id: 'app' }))).identity.id).toBe('app');
    expect((await check(issue({ sub: undefined, client_id: 'app', username: 'ada' }))).code).toBe('invalid_token');
    expect((await check(issue({ sub: undefined }))).code).toBe('invalid_token');
  });

  it('goes through subject, scopes, plan and validations', async () => {
    const rules = {
      ...{ subject: 'claims.email', scopes: 'claims.roles', plan: 'claims.tier' },
      validations: [{ expression: 'claims.verified', message: 'verify your address' }],
    };
    const plan = resource('Plan', 'tiny', { limits: [{ name: 'hour', limit: 1, window: '1h' }] });
    const { check, code, detail, issue } = await setUp(rules, [plan]);
    const members = { email: 'ada@example.com', roles: ['admin'], tier: 'tiny', verified: true };
    expect((await check(issue(members))).identity).toMatchObject({ id: 'ada@example.com', scopes: ['admin'] });
    expect(await code(issue(members))).toBe('quota_exceeded');
    expect(await detail(issue({ ...members, verified: false }))).toBe('verify your address');
  });

  it('stands for a Consumer, whose suspension needs no new call', async () => {
    const { code, putConsumer, provider, issue } = await setUp({ consumer: 'claims.sub' });
    await putConsumer('ada');
    expect(await code('good')).toBe('ok');
    await putConsumer('ada', { suspended: true });
    expect([await code('good'), provider.calls.length]).toEqual(['consumer_suspended', 1]);
    expect(await code(issue({ sub: 'stranger' }))).toBe('invalid_token');
  });

  it("is overruled by its subject's revocation, unless the token is newer", async () => {
    const { code, revoke, issue, at } = await setUp();
    expect(await code('good')).toBe('ok');
    await revoke({ authenticator: 'oauth', subject: 'ada' });
    at(2000);
    const tokens = ['good', issue({ iat: undefined }), issue({ iat: T0 + 1 }), issue({ sub: 'bob' })];
    expect(await Promise.all(tokens.map((one) => code(one)))).toEqual(['token_revoked', 'token_revoked', 'ok', 'ok']);
  });
});

describe('without a provider', () => {
  const config = [introspector(STRICT), resource('AdmissionPolicy', 'api', { authenticators: ['oauth'] })];
  const as = (claims) => ({ authenticator: 'oauth', claims });

  it('a Test stands in for the answer, which is still checked', async () => {
    const step = (claims, status) => ({ request: { path: '/' }, as: as(claims), expect: { status } });
    const refused = [{ aud: 'billing' }, { active: false }, { exp: 1 }].map((one) => step({ sub: 'a', ...one }, 401));
    expect(await failureOf([step({ sub: 'ada' }, 200), ...refused], {}, config)).toBe('');
  });

  it('a Test that sends a token is told to use "as"', async () => {
    const request = { path: '/', headers: { authorization: 'Bearer good' } };
    expect(await failureOf([{ request, expect: { status: 200 } }], {}, config)).toContain('stand in for the token');
  });

  it('explain takes a stand-in, and asks about no token', async () => {
    const { provider, config: live } = await setUp();
    const read = parseDocuments(configText([...live, config[1]]), 'test.yaml');
    const options = { readSecret: () => Buffer.from('secret'), trustedHops: 0 };
    const ask = (input) => explainOffline(read, explainInput.parse(input), options);
    expect((await ask({ request: { path: '/' }, as: as({ sub: 'ada' }) })).answer.code).toBe('ok');
    const explained = await ask({ request: { path: '/', headers: { authorization: 'Bearer good' } } });
    expect([explained.answer.code, provider.calls]).toEqual(['unavailable', []]);
    expect(explained.notes.join()).toContain('--as');
  });
});
