import { describe, expect, test } from 'vitest';
import { randomSecret, resource } from '../../support/index.js';
import { createBench, jwtAuthenticator, sign } from './rig.js';

const token = await sign();
const other = await sign({ sub: 'bob' });
const json = { 'content-type': 'application/json' };

describe('one authenticator with every location, beside anonymous', async () => {
  const credentials = [
    { header: 'Authorization', scheme: 'Bearer' },
    ...[{ header: 'X-Token' }, { cookie: 'session' }, { query: 'token' }, { bodyField: 'token' }],
  ];
  const { send, detail } = await createBench([
    jwtAuthenticator({}, 'sso', { credentials }),
    resource('AdmissionPolicy', 'api', { authenticators: ['sso', 'anonymous'] }),
  ]);

  test.each([
    ['a header with a scheme', { headers: { authorization: `Bearer ${token}` } }],
    ['a scheme in another case', { headers: { authorization: `bEARER   ${token}` } }],
    ['a bare header', { headers: { 'x-token': token } }],
    ['a cookie', { headers: { cookie: `my-session=x; session=${token}; b=1` } }],
    ['a quoted cookie on a second line', { headers: { cookie: `a=1,session="${token}"` } }],
    ['a query parameter', { target: `/?a=1&token=${token}` }],
    ['a body field', { headers: json, body: JSON.stringify({ token }) }],
    ['two places that agree', { target: `/?token=${token}`, headers: { 'x-token': token } }],
    [
      "a cookie, beside the upstream's own scheme",
      { headers: { authorization: 'Digest a=1, b=2', cookie: `session=${token}` } },
    ],
  ])('finds the token in %s', async (_, request) => {
    expect((await send(request)).identity?.id).toBe('alice');
  });

  test.each([
    ['two headers', { headers: { authorization: `Bearer ${token},Bearer ${other}` } }],
    ['two schemes', { headers: { authorization: `Basic eDp5, Bearer ${token}` } }],
    ['two bare headers', { headers: { 'x-token': `${token},${token}` } }],
    ['two cookies', { headers: { cookie: `session=${token}; session=${other}` } }],
    ['two parameters', { target: `/?token=${token}&%74oken=${other}` }],
    ['two body fields', { headers: json, body: `{"token":"${token}","token":"${other}"}` }],
    ['two places that differ', { target: `/?token=${token}`, headers: { 'x-token': other } }],
  ])('refuses %s', async (_, request) => {
    expect(await send(request)).toMatchObject({ status: 400, code: 'invalid_request' });
  });

  test.each([
    ['a bad token', { headers: { authorization: 'Bearer x' } }, 'invalid_token'],
    ['a scheme alone', { headers: { authorization: 'Bearer' } }, 'invalid_token'],
    ['no scheme', { headers: { authorization: token } }, 'missing_scheme'],
    ['another scheme', { headers: { authorization: 'Basic eDp5' } }, 'missing_scheme'],
    ['a bad cookie', { headers: { cookie: 'session=x' } }, 'invalid_token'],
    ['a field that is no text', { headers: json, body: '{"token":1}' }, 'invalid_token'],
    ['broken JSON', { headers: json, body: '{"token":' }, 'invalid_request'],
  ])('does not take %s for anonymous', async (_, request, code) => {
    expect((await send(request)).code).toBe(code);
  });

  test('is anonymous when nothing stands in its locations', async () => {
    const decision = await send({ target: `/?other=${token}`, headers: { 'x-other': token }, body: 'plain text' });
    expect(decision).toMatchObject({ code: 'ok', identity: { authenticator: 'anonymous' } });
  });

  test('reads 16 KB and no more', async () => {
    expect(await detail(sign({ filler: 'x'.repeat(12_000) }))).toBeUndefined();
    expect(await detail('x'.repeat(16_384))).toContain('the token is not a well-formed JWT');
    expect(await detail('x'.repeat(16_385))).toBe('the credential is longer than 16 KB');
  });
});

describe('several authenticators on one header', async () => {
  const [EAST, WEST] = [randomSecret(), randomSecret()];
  const issuer = (name) => jwtAuthenticator({ issuers: [name], keys: { static: [{ env: name.toUpperCase() }] } }, name);
  const bench = await createBench(
    [
      ...[issuer('east'), issuer('west'), jwtAuthenticator({}, 'whoever')],
      resource('Authenticator', 'keys', { apiKey: {} }),
      resource('Authenticator', 'live', { apiKey: { prefix: 'tgk_live_' } }),
    ],
    { EAST, WEST },
  );
  await bench.putConsumer('acme', { keys: ['tgk_abc', 'imported', 'SG.with.dots'] });

  test.each([
    ['east', 'ok', sign({ iss: 'east' }, EAST)],
    ['west', 'ok', sign({ iss: 'west' }, WEST)],
    ['west', 'invalid_token', sign({ iss: 'west' }, EAST)],
    ['east', 'invalid_token', sign({ iss: 'east' })],
    ['whoever', 'ok', sign({ iss: 'north' })],
    ['keys', 'ok', 'tgk_abc'],
    ['keys', 'ok', 'imported'],
    ['keys', 'ok', 'SG.with.dots'],
    ['live', 'invalid_token', 'tgk_live_abc'],
  ])('%s judges, cold and warm: %s (%#)', async (authenticator, code, credential) => {
    for (let i = 0; i < 2; i++) expect(await bench.check(credential)).toMatchObject({ authenticator, code });
  });

  test('no credential is a 401', async () => {
    expect(await bench.send({})).toMatchObject({ status: 401, code: 'missing_credentials' });
  });

  test('one subject under two issuers has two counters', async () => {
    const [east, west] = await Promise.all(
      [sign({ iss: 'east' }, EAST), sign({ iss: 'west' }, WEST)].map((one) => bench.check(one)),
    );
    expect(east.identity.callerHash).not.toBe(west.identity.callerHash);
  });
});
