import { describe, expect, it } from 'vitest';
import { IntrospectionEndpoint } from '../../../../src/authn/introspection/endpoint.js';
import { stringifyJson } from '../../../../src/common/json.js';
import { eventually, inParallel, makeCertificates, tally } from '../../../support/index.js';
import { startIntrospectionServer } from '../../../support/introspection-server.js';
import { createBench, T0 } from '../rig.js';
import { GOOD, introspector, setUp } from './support.js';

const answering =
  (status, body, headers = {}) =>
  (response) =>
    response.writeHead(status, headers).end(body);

/** Keeps the provider from answering about all tokens but `good`, until the result is called. */
function holdOthers(provider) {
  let release;
  const released = new Promise((resolve) => (release = resolve));
  provider.held = (token) => token !== 'good' && released;
  return release;
}

describe('a call', () => {
  it('posts the token as a form, with the encoded credentials of the client', async () => {
    const { code, provider } = await setUp({ clientId: 'toll:gate' }, [], { SECRET: 'a+b é' });
    await code('a+b/c=&d');
    expect(provider.calls).toMatchObject([
      {
        ...{ method: 'POST', url: '/introspect', form: { token: 'a+b/c=&d', token_type_hint: 'access_token' } },
        headers: {
          authorization: `Basic ${btoa('toll%3Agate:a%2Bb+%C3%A9')}`,
          'content-type': 'application/x-www-form-urlencoded',
        },
      },
    ]);
  });

  it('is not made for what cannot be a token', async () => {
    const { code, provider } = await setUp();
    for (const token of ['a b', '"good"', 'é', 'a'.repeat(20_000)]) expect(await code(token)).toBe('invalid_token');
    expect(provider.calls).toEqual([]);
  });

  it("checks the provider's certificate", async () => {
    const { ca, server } = await makeCertificates();
    const { url, answers, calls } = await startIntrospectionServer(server);
    answers.set('good', GOOD);
    const untrusting = await createBench([introspector({ url })]);
    expect([await untrusting.code('good'), calls]).toEqual(['unavailable', []]);
    const trusting = await createBench([introspector({ url, ca: { env: 'CA' } })], { CA: ca.cert });
    expect(await trusting.code('good')).toBe('ok');
  });

  it('is repeated once if the connection closes', async () => {
    const { code, provider } = await setUp();
    provider.handler = (response) => {
      provider.handler = undefined;
      response.destroy();
    };
    expect([await code('good'), provider.calls.length]).toEqual(['ok', 2]);
  });

  it('ends at its deadline, even in the middle of an answer', async () => {
    const provider = await startIntrospectionServer();
    provider.handler = (response) => response.write('{');
    const endpoint = new IntrospectionEndpoint({ url: provider.url, clientId: 'a', clientSecret: 'b' }, 100);
    await expect(endpoint.ask('good')).rejects.toThrow('no whole answer within 0.1 s');
  });
});

describe('the cache', () => {
  it.each([
    [{}, 30_000],
    [{ cacheFor: '5m' }, 300_000],
  ])('with %o keeps an answer for %i ms', async (fields, ms) => {
    const { code, provider, at } = await setUp(fields);
    await code('good');
    provider.answers.clear();
    at(ms - 1);
    expect([await code('good'), provider.calls.length]).toEqual(['ok', 1]);
    at(ms);
    expect(await code('good')).toBe('invalid_token');
  });

  it('keeps nothing with a cacheFor of 0', async () => {
    const { code, provider } = await setUp({ cacheFor: '0s' });
    for (const token of ['good', 'good', 'bad', 'bad']) await code(token);
    expect(provider.calls).toHaveLength(4);
  });

  it('keeps no answer past its exp', async () => {
    const { code, issue, at } = await setUp();
    const token = issue({ exp: T0 + 10 });
    at(9999);
    expect(await code(token)).toBe('ok');
    at(10_000);
    expect(await code(token)).toBe('token_expired');
  });

  it('keeps a refusal for two seconds', async () => {
    const { code, provider, at } = await setUp();
    await code('early');
    provider.answers.set('early', GOOD);
    expect(await code('early')).toBe('invalid_token');
    at(2000);
    expect(await code('early')).toBe('ok');
  });

  it('makes one call for simultaneous checks of one token', async () => {
    const { code, provider } = await setUp({ cacheFor: '0s' });
    expect(tally(await inParallel(50, 50, () => code('good')))).toEqual({ ok: 50 });
    expect(provider.calls).toHaveLength(1);
  });

  it("renews a busy token's answer before it ends", async () => {
    const { code, provider, at } = await setUp();
    for (let use = 0; use <= 100; use++) await code('good');
    provider.answers.clear();
    at(29_000);
    expect(await code('good')).toBe('ok');
    await eventually(async () => (await code('good')) === 'invalid_token');
    expect(provider.calls).toHaveLength(2);
  });

  it('outlasts a reload, unless the secret has changed', async () => {
    const { code, provider, load, config } = await setUp();
    await code('good');
    await load(config);
    expect([await code('good'), provider.calls.length]).toEqual(['ok', 1]);
    await load(config, { SECRET: 'another' });
    expect([await code('good'), provider.calls.length]).toEqual(['ok', 2]);
  });
});

describe('an outage', () => {
  const good = JSON.stringify(GOOD);

  it.each([
    ['answered 500', answering(500, good)],
    ['answered 429', answering(429, good)],
    ['answered 400', answering(400, '{"error":"invalid_client"}')],
    ['check clientId and clientSecret', answering(401, '{"active":false}')],
    ['redirects (307)', answering(307, good, { location: '/elsewhere' })],
    ['larger than 64 KB', answering(200, good + ' '.repeat(65_536))],
    ['not a JSON object', answering(200, '<html>')],
    ['not a JSON object', answering(200, `[${good}]`)],
    ['names each member once', answering(200, `{"active":false,${good.slice(1)}`)],
    ['no "active"', answering(200, JSON.stringify({ ...GOOD, active: 'true' }))],
    ['no "active"', answering(200, '{}')],
  ])('gives 503 and a line in the log: %s', async (cause, handler) => {
    const { check, provider, errors } = await setUp();
    provider.handler = handler;
    expect((await check('good')).denial.status).toBe(503);
    expect([errors, provider.calls.length]).toEqual([[expect.stringContaining(cause)], 1]);
  });

  it('is not a provider that refuses the type of a token', async () => {
    const { code, provider } = await setUp();
    provider.handler = answering(400, '{"error":"unsupported_token_type"}');
    expect(await code('good')).toBe('invalid_token');
  });

  it('spares an answer only until it ends, and is soon forgotten', async () => {
    const { code, provider, at } = await setUp();
    await code('good');
    provider.handler = (response) => response.destroy();
    expect(await code('good')).toBe('ok');
    at(30_000);
    expect(await code('good')).toBe('unavailable');
    provider.handler = undefined;
    at(31_000);
    expect(await code('good')).toBe('ok');
  });

  it('keeps a request waiting only so long, and a retry finds the late answer', async () => {
    const { code, provider, issue } = await setUp();
    const [token, release] = [issue(), holdOthers(provider)];
    expect(await code(token)).toBe('unavailable');
    release();
    expect([await code(token), provider.calls.length]).toEqual(['ok', 1]);
  });
});

describe('a flood of made-up tokens', () => {
  it('causes a bounded number of calls, and known tokens are still renewed', async () => {
    const { code, provider, at } = await setUp();
    await code('good');
    at(30_000);
    const flood = async (name) => tally(await inParallel(500, 1, (i) => code(`${name}-${i}`)));
    expect(await flood('first')).toEqual({ invalid_token: 51, unavailable: 449 });
    expect(await code('good')).toBe('ok');
    at(31_000);
    expect(await flood('second')).toEqual({ invalid_token: 25, unavailable: 475 });
    expect(provider.calls).toHaveLength(2 + 51 + 25);
  });

  it("leaves room for another network's new token", async () => {
    const { code, send } = await setUp();
    await inParallel(100, 1, (i) => code(`made-up-${i}`));
    expect(await code('good')).toBe('unavailable');
    expect((await send({ peer: '198.51.100.1', headers: { authorization: 'Bearer good' } })).code).toBe('ok');
  });

  it("cannot take a known token's turn at a slow provider", async () => {
    const { code, provider, at } = await setUp();
    await code('good');
    at(30_000);
    const release = holdOthers(provider);
    const flood = inParallel(400, 400, (i) => code(`made-up-${i}`));
    await eventually(() => provider.calls.length >= 1 + 32);
    expect([await code('good'), provider.calls.length]).toEqual(['ok', 2 + 32]);
    release();
    expect(await flood).not.toContain('ok');
    expect(provider.calls.length).toBeLessThanOrEqual(2 + 51 + 32);
  });

  it('is not what many good tokens are', async () => {
    const { code, issue } = await setUp();
    expect(tally(await inParallel(150, 4, () => code(issue())))).toEqual({ ok: 150 });
  });
});

describe('a token that the provider repeats', () => {
  const TOKEN = 'a-token-that-is-secret';

  it.each([200, 400, 500])('in a bad answer with status %i reaches neither log nor client', async (status) => {
    const { check, provider, errors } = await setUp();
    provider.handler = answering(status, `{"error": ${TOKEN}`);
    const { denial } = await check(TOKEN);
    expect(errors).toHaveLength(1);
    expect([...errors, denial.detail, denial.reason].join()).not.toContain(TOKEN);
  });

  it('in a good answer is left out of the claims, however deep', async () => {
    const { check, provider } = await setUp();
    provider.answers.set(TOKEN, { ...GOOD, jti: TOKEN, ext: { token: TOKEN, tier: 'gold', seen: [TOKEN, 1] } });
    const claims = JSON.parse(stringifyJson((await check(TOKEN)).identity.claims));
    expect(claims).toEqual({ ...GOOD, ext: { tier: 'gold', seen: [1] } });
  });
});
