import { expect, test } from 'vitest';
import { randomSecret } from '../../support/index.js';
import { createBench, jwtAuthenticator, SECRET, sign, signText, T0 } from './rig.js';

const keys = { static: [{ env: 'SECRET', kid: 'k1' }] };
const { check } = await createBench([jwtAuthenticator({ keys, issuers: ['sso'], audiences: ['api'], typ: 'JWT' })]);
const token = (claims = {}, header = {}, secret = SECRET) =>
  sign({ iss: 'sso', aud: 'api', ...claims }, secret, header);
const good = await token();

test.each([
  ['typ: expected "JWT", got "at+jwt"', token({}, { typ: 'at+jwt' })],
  ['aud: expected "api", got none', token({ aud: undefined })],
  ['iss: expected "sso", got "sso\\u200b"', token({ iss: 'sso\u200b' })],
  ['iss: expected "sso", got "other"; kid: expected "k1", got "k2"', token({ iss: 'other' }, { kid: 'k2' })],
  ['matches no key for alg "HS256" and kid none', token({}, {}, randomSecret())],
  ['exp is 60 s before the time here', token({ exp: T0 - 60 })],
  ['exp is 1e+300 s before', token({ exp: -1e300 })],
  ['nbf is 60 s after the time here', token({ nbf: T0 + 60 })],
  ['jwt.subject can name another claim', token({ sub: undefined })],
  ['at most 256 objects and lists', token({ pad: Array(300).fill({}) })],
  ['claims part is not a JSON object', signText('[]')],
  ['opaque token', 'a1b2c3'],
  ['placeholder', 'undefined'],
  ['encrypted (JWE)', 'a.b.c.d.e'],
  ['it has 2 parts', good.replace(/\.[^.]*$/, '')],
  ['sent twice', `Bearer ${good}`],
  ['in quotes', `"${good}"`],
  ['percent-encoded', `${good}%3D`],
])('the reason says %s, and the client is not told', async (reason, refused) => {
  const { status, denial, body, headers } = await check(refused);
  expect([status, denial.reason]).toEqual([401, expect.stringContaining(reason)]);
  expect(body + [...headers].join()).not.toContain(reason);
});

test('a reason is short and plain, and holds no token, whatever the header holds', async () => {
  const values = [good, `x ${good}`, '\n\u202e'.repeat(900), Array(200).fill('\0'.repeat(8)), { a: good }];
  for (const header of values.flatMap((value) => [{ alg: value }, { kid: value, alg: 'HS256' }])) {
    const { reason } = (await check(signText(JSON.stringify({ iss: good }), 'other', JSON.stringify(header)))).denial;
    expect(reason).toMatch(/^[ -~]{1,600}$/);
    for (const part of good.split('.').slice(1)) expect(reason).not.toContain(part.slice(0, 12));
  }
});
