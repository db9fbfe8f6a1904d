import { describe, expect, test } from 'vitest';
import { eventually, inParallel, makeSigningKey, tally } from '../../support/index.js';
import { createBench, jwtAuthenticator, SECRET, T0 } from './rig.js';
import { failing, startKeyServer } from '../../support/key-server.js';

const DAY_MS = 86_400_000;
const claims = { iat: T0, exp: T0 + 30 * 86_400 };
const [first, second, third] = await Promise.all(
  ['first', 'second', 'third'].map((kid) => makeSigningKey('ES256', kid)),
);
const remote = (keys, jwt = {}, name = 'sso') => jwtAuthenticator({ algorithms: ['ES256'], keys, ...jwt }, name);

async function start(jwks = [first.jwk], settings = {}) {
  const server = await startKeyServer(jwks);
  const keys = { jwksUrl: `${server.url}/keys`, ...settings };
  const bench = await createBench([remote(keys)], {}, { storeStaleMs: Infinity });
  return { ...bench, server, keys, signedBy: (key, header = {}) => bench.code(key.sign(claims, header)) };
}

describe('rotation', () => {
  test('a new key is fetched once for all who wait, and a withdrawn one ends its cached tokens', async () => {
    const { code, server, signedBy } = await start();
    const old = await first.sign(claims);
    expect(await code(old)).toBe('ok');
    server.keys = [second.jwk];
    expect(tally(await inParallel(50, 50, () => signedBy(second)))).toEqual({ ok: 50 });
    expect(server.fetches).toBe(2);
    expect(await code(old)).toBe('invalid_token');
  });

  test('the background refresh withdraws a key, even the last one', async () => {
    const { code, errors, server } = await start([first.jwk], { refreshInterval: '1s' });
    const token = await first.sign(claims);
    expect(await code(token)).toBe('ok');
    server.keys = [];
    await eventually(async () => expect(await code(token)).toBe('unavailable'));
    expect(errors).toContainEqual(expect.stringContaining('it has no usable key for ES256'));
  });

  test('two rotations in a row are followed at once, and a third after the cooldown', async () => {
    const { at, server, signedBy } = await start();
    for (const [key, expected] of [
      [second, 'ok'],
      [third, 'ok'],
      [first, 'invalid_token'],
    ]) {
      server.keys = [key.jwk];
      expect(await signedBy(key)).toBe(expected);
    }
    at(10_000);
    expect(await signedBy(first)).toBe('ok');
  });

  test.each(['same', undefined])('new material under the kid %s is followed', async (kid) => {
    const { code, server, signedBy } = await start([{ ...first.jwk, kid }]);
    const old = await first.sign(claims, { kid });
    expect(await code(old)).toBe('ok');
    server.keys = [{ ...second.jwk, kid }];
    expect(await signedBy(second, { kid })).toBe('ok');
    expect(await code(old)).toBe('invalid_token');
  });

  test('unknown kids and bad signatures each cause one fetch in ten seconds', async () => {
    const { at, server, signedBy } = await start();
    const flood = () => inParallel(100, 10, (i) => signedBy(second, { kid: i % 2 ? 'first' : `made-up-${i}` }));
    await signedBy(second, { kid: 'first' });
    expect(tally(await flood())).toEqual({ invalid_token: 100 });
    at(9999);
    await flood();
    expect(server.fetches).toBe(3);
    at(10_000);
    await signedBy(second);
    expect(server.fetches).toBe(4);
  });
});

test('keys that are of no use spoil nothing and verify nothing', async () => {
  const { server, signedBy } = await start([
    ...[null, 'text', {}, { kty: 'EC', crv: 'P-256', x: '!', y: '!' }, { kty: 'AKP', alg: 'ML-DSA-44' }],
    { kty: 'oct', k: SECRET },
    { ...second.jwk, use: 'enc' },
    { ...third.jwk, key_ops: ['encrypt'] },
    { ...first.jwk, alg: undefined, use: undefined },
  ]);
  expect(await signedBy(first)).toBe('ok');
  expect(server.fetches).toBe(1);
  for (const key of [second, third]) expect(await signedBy(key)).toBe('invalid_token');
});

describe('a fetch that brings no usable key', () => {
  async function afterGoodFetch() {
    const server = await startKeyServer([first.jwk]);
    const fetches = [];
    const services = { onFetch: (_authenticator, result) => void fetches.push(result) };
    const bench = await createBench([remote({ jwksUrl: `${server.url}/keys` })], {}, { services });
    const cached = await first.sign(claims);
    expect(await bench.code(cached)).toBe('ok');
    // A token with an unknown kid causes a fetch, so no test waits for the background refresh.
    const refetch = () => bench.code(second.sign(claims));
    const knownKeyCodes = async () => [await bench.code(cached), await bench.code(first.sign({ ...claims, n: 1 }))];
    return { ...bench, server, fetches, refetch, knownKeyCodes };
  }

  test.each([
    ['no keys', [], 'the set is empty'],
    ['only a key for encryption', [{ ...first.jwk, use: 'enc' }], 'got "enc"'],
  ])('withdraws known keys and cached tokens if the set has %s', async (_name, keys, cause) => {
    const { at, errors, fetches, knownKeyCodes, refetch, server } = await afterGoodFetch();
    server.keys = keys;
    expect(await refetch()).toBe('unavailable');
    expect(await knownKeyCodes()).toEqual(['unavailable', 'unavailable']);
    expect(fetches.slice(0, 2)).toEqual(['ok', 'error']);
    expect(errors[0]).toMatch(new RegExp(`^it has no usable key for ES256: .*${cause}`));

    server.handler = failing;
    at(10_000);
    expect(await knownKeyCodes()).toEqual(['unavailable', 'unavailable']);

    Object.assign(server, { handler: undefined, keys: [first.jwk] });
    at(20_000);
    expect(await knownKeyCodes()).toEqual(['ok', 'ok']);
  });

  test.each(['{}', '[]', ''])('keeps the known keys if the body is %j, which is no key set', async (body) => {
    const { fetches, knownKeyCodes, refetch, server } = await afterGoodFetch();
    server.handler = (_request, response) => response.end(body);
    expect(await refetch()).toBe('unavailable');
    expect(await knownKeyCodes()).toEqual(['ok', 'ok']);
    expect(fetches.slice(0, 2)).toEqual(['ok', 'error']);
  });
});

describe('an outage', () => {
  test.each([
    [{}, DAY_MS],
    [{ maxStale: '1m', refreshInterval: '1h' }, 60_000],
  ])('leaves known keys working for maxStale, and is never a 401: %j', async (settings, maxStaleMs) => {
    const { at, code, server, signedBy } = await start([first.jwk], settings);
    const cached = await first.sign(claims);
    server.handler = failing;
    at(120_000);
    expect(await signedBy(second)).toBe('unavailable');
    at(120_000 + maxStaleMs);
    expect(await code(cached)).toBe('ok');
    at(120_001 + maxStaleMs);
    expect([await code(cached), await signedBy(first)]).toEqual(['unavailable', 'unavailable']);
    server.handler = undefined;
    await eventually(async () => expect(await code(cached)).toBe('ok'));
  });

  test('leaves a forgery of a known key a 401, but a token without a kid may have a new key', async () => {
    const { server, signedBy } = await start();
    server.handler = failing;
    expect(await signedBy(second, { kid: 'first' })).toBe('invalid_token');
    expect(await signedBy(second, { kid: undefined })).toBe('unavailable');
  });

  test('during a reload costs no keys, unless the server is another', async () => {
    const { keys, load, server, signedBy } = await start();
    server.handler = failing;
    await load([remote(keys)]);
    expect([await signedBy(first), server.fetches]).toEqual(['ok', 1]);
    await load([remote({ ...keys, refreshInterval: '1m' }, { algorithms: ['ES256', 'RS256'] })]);
    expect(await signedBy(first)).toBe('ok');
    await load([remote({ jwksUrl: `${server.url}/other` })]);
    expect(await signedBy(first)).toBe('unavailable');
  });

  test('of one issuer holds up neither its known keys nor another issuer', async () => {
    const [slow, quick] = [await startKeyServer([first.jwk]), await startKeyServer([])];
    quick.keys = [first.jwk];
    const { code } = await createBench([
      remote({ discovery: slow.url }, {}, 'slow'),
      remote({ discovery: quick.url }, {}, 'quick'),
    ]);
    slow.handler = () => {};
    quick.keys = [second.jwk];
    const from = (server, key) => code(key.sign({ ...claims, iss: server.url }));
    const codes = await Promise.all([from(slow, second), from(slow, first), from(quick, second)]);
    expect(codes).toEqual(['unavailable', 'ok', 'ok']);
  });
});

describe('discovery', () => {
  test('gives the issuer, exactly', async () => {
    const server = await startKeyServer([first.jwk]);
    server.discovery = { issuer: `${server.url}/` };
    const { code, load } = await createBench([remote({ discovery: server.url })]);
    const codes = () =>
      Promise.all([`${server.url}/`, server.url, undefined].map((iss) => code(first.sign({ ...claims, iss }))));
    expect(await codes()).toEqual(['ok', 'invalid_token', 'invalid_token']);
    await load([remote({ discovery: `${server.url}/.well-known/openid-configuration` })]);
    expect(await codes()).toEqual(['ok', 'invalid_token', 'invalid_token']);
  });

  test('of another issuer is believed only if the resource lists it', async () => {
    const server = await startKeyServer([first.jwk]);
    server.discovery = { issuer: 'other' };
    const { code, errors, load } = await createBench([remote({ discovery: server.url })]);
    const token = await first.sign({ ...claims, iss: 'other' });
    expect(await code(token)).toBe('unavailable');
    expect(errors[0]).toContain('names another issuer');
    await load([remote({ discovery: server.url }, { issuers: ['other'] })]);
    expect(await code(token)).toBe('ok');
  });
});
