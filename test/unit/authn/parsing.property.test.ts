import fc from 'fast-check';
import { expect, test } from 'vitest';
import { resource } from '../../support/index.js';
import { createBench, jwtAuthenticator, SECRET, sign, signText, T0, TIMES } from './rig.js';

const holds = (...parts) => fc.assert(fc.asyncProperty(...parts), { seed: 4, numRuns: 300 });

const credentials = [
  { header: 'authorization', scheme: 'Bearer' },
  { cookie: 's' },
  { query: 't' },
  { bodyField: 't' },
];
const { send, check } = await createBench([
  jwtAuthenticator({}, 'sso', { credentials }),
  resource('Authenticator', 'keys', { apiKey: {}, credentials }),
]);
const [token, other] = [await sign(), await sign({ sub: 'bob' })];

/** Text made of the pieces that the parsers care about, and any others. */
const pieces = fc.constantFrom(...'Bearer|bearer |s=|t=|tgk_|e30|.|,|;|"|=|&|%|%00| |\t|{|}|{"t":'.split('|'));
const noise = fc.array(fc.oneof(pieces, fc.string({ unit: 'binary', maxLength: 4 }))).map((list) => list.join(''));
const word = fc.stringMatching(/^[a-z]{2,6}$/);

const PLACES = {
  header: (text) => ({ headers: { authorization: `Bearer ${text}` } }),
  cookie: (text, name = 'aa') => ({ headers: { cookie: `${name}s=1; s=${text}; s${name}=2` } }),
  query: (text, name = 'aa') => ({ target: `/?${name}t=1&t=${encodeURIComponent(text)}&t${name}=2` }),
  body: (text, name = 'aa') => ({ body: JSON.stringify({ [name]: { t: 'nested' }, t: text }) }),
};
const place = fc.constantFrom(...Object.values(PLACES));
const merged = (a, b) => ({ ...a, ...b, headers: { ...a.headers, ...b.headers } });

test('noise in every location is a 400 or a 401, with a challenge that is plain ASCII', () =>
  holds(noise, noise, noise, noise, async (authorization, cookie, query, body) => {
    const requests = [{ headers: { authorization } }, { headers: { cookie } }, { target: `/?${query}` }, { body }];
    for (const request of [...requests, requests.reduce(merged)]) {
      const { status, headers } = await send(request);
      expect([400, 401]).toContain(status);
      expect([...headers].flat().join('')).toMatch(/^[ -~]*$/);
    }
  }));

test('a token is found in any location, whatever stands around it', () =>
  holds(place, word, noise, async (put, name, odd) => {
    const decision = await send(merged(put(token, name), { headers: { 'x-unrelated': odd } }));
    expect(decision.identity?.id).toBe('alice');
  }));

test('two different credentials are never picked from', () =>
  holds(fc.shuffledSubarray(Object.values(PLACES), { minLength: 2, maxLength: 2 }), word, async ([a, b], text) => {
    for (const second of [other, text]) expect((await send(merged(a(token), b(second)))).status).toBe(400);
  }));

test('no edit of what was signed passes, and no refusal repeats the token', () => {
  const signedLength = token.lastIndexOf('.');
  return holds(place, fc.nat(signedLength - 1), fc.nat(3), noise, async (put, at, cut, text) => {
    const edited = token.slice(0, at + 1) + text + token.slice(at + 1 + cut);
    fc.pre(!edited.startsWith(token.slice(0, signedLength + 1)));
    const { status, body, denial } = await send(put(edited));
    expect([400, 401]).toContain(status);
    expect(`${body}${denial.reason}`).not.toContain(token.slice(-20));
  });
});

test('any signed header and claims give an identity that the token names, or a 401', () => {
  const value = fc.oneof(fc.jsonValue({ maxDepth: 2 }), fc.constantFrom(T0, T0 + 60, 'HS256', 'bob'));
  const fields = (...names) => fc.dictionary(fc.constantFrom(...names), value, { maxKeys: 2 });
  const claimFields = fields('sub', 'exp', 'nbf', 'iat', 'jti', 'iss', 'aud', 'scope', 'scp', '__proto__');
  return holds(fields('alg', 'kid', 'typ', 'crit', 'b64'), claimFields, async (header, changes) => {
    const claims = { ...TIMES, sub: 'alice', ...changes };
    const decision = await check(signText(JSON.stringify(claims), SECRET, JSON.stringify({ alg: 'HS256', ...header })));
    if (decision.code !== 'ok') return void expect(decision.status).toBe(401);
    expect(decision.identity.id).toBe(String(claims.sub));
    expect(claims.exp).toBeGreaterThan(T0 - 5);
    expect(decision.identity.scopes.filter((scope) => typeof scope !== 'string')).toEqual([]);
  });
});
