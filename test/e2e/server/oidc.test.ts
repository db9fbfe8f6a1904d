import { beforeAll, expect, test } from 'vitest';
import { startKeyServer } from '../../support/key-server.js';
import { eventually, inParallel, makeSigningKey, resource, startStack, tally } from '../../support/index.js';
import { AUDIENCE, startProvider } from './oidc-provider.js';

const COOLDOWN_MS = 10_000;
const FAULTS = {
  slow: () => {},
  huge: (_request, response) => response.end(' '.repeat(2 * 1024 * 1024)),
  malformed: (_request, response) => response.end('{"keys": ['),
  redirecting: (_request, response) => response.writeHead(302, { location: '/elsewhere' }).end(),
};
const [first, second, third] = await Promise.all([1, 2, 3].map(() => makeSigningKey()));
const servers = {};
let provider, stack;

// All the issuers share one route and the Authorization header.
beforeAll(async () => {
  provider = await startProvider([first]);
  const jwts = { sso: { algorithms: ['ES256'], keys: { discovery: provider.issuer }, audiences: [AUDIENCE] } };
  for (const name of ['flooded', ...Object.keys(FAULTS)]) {
    servers[name] = await startKeyServer([first.jwk]);
    jwts[name] = { algorithms: ['ES256'], keys: { jwksUrl: servers[name].url }, issuers: [name] };
  }
  stack = await startStack({
    args: ['--decision-log', 'off'],
    config: [
      ...Object.entries(jwts).map(([name, jwt]) => resource('Authenticator', name, { jwt })),
      resource('AdmissionPolicy', 'api', {
        authenticators: Object.keys(jwts),
        upstreamHeaders: { set: { 'x-user': 'identity.id', 'x-scopes': 'identity.scopes' } },
      }),
    ],
  });
});

const send = async (token) => stack.request('/things', { token: await token });
const status = async (token) => (await send(token)).status;

/** A request waits only a second for a fetch, which a busy machine can overrun. */
const statusAfterFetch = (token) =>
  eventually(async () => {
    const seen = await status(token);
    return seen !== 503 && seen;
  });

test("a provider's token reaches the upstream, unless it is for another audience", async () => {
  expect((await send(provider.token())).json.headers).toMatchObject({
    'x-user': ['reports'],
    'x-scopes': ['read,write'],
  });
  const refused = await send(provider.token('https://other.example.com'));
  expect(refused.json).toMatchObject({ status: 401, detail: 'the token is for another audience' });
  expect(refused.headers['www-authenticate']).toMatch(/^Bearer .*error="invalid_token"/);
});

test('1,000 unknown kids cause one fetch for each ten seconds that they last', async () => {
  const tokens = await inParallel(1000, 8, (i) => second.sign({ iss: 'flooded' }, { kid: `made-up-${i}` }));
  const [before, startMs] = [servers.flooded.fetches, Date.now()];
  expect(await statusAfterFetch(tokens[0])).toBe(401);
  const answers = await inParallel(1000, 20, (i) => stack.tollgate.check('/', { token: tokens[i] }));
  const fetches = servers.flooded.fetches - before;
  expect(tally(answers.map((answer) => answer.status))).toEqual({ 401: 1000 });
  expect(fetches).toBeGreaterThan(0);
  expect(fetches).toBeLessThanOrEqual(1 + Math.floor((Date.now() - startMs) / COOLDOWN_MS));
});

test.each(Object.keys(FAULTS))(
  'a %s key server costs its unknown keys a 503, and nobody else anything',
  async (iss) => {
    servers[iss].handler = FAULTS[iss];
    expect((await send(second.sign({ iss }))).json).toMatchObject({ status: 503, code: 'unavailable' });
    expect([await status(first.sign({ iss })), await status(provider.token())]).toEqual([200, 200]);
  },
);

test('a new key is accepted, a withdrawn one is not, and known ones outlast the provider', async () => {
  const oldest = await provider.token();
  expect(await status(oldest)).toBe(200);

  await provider.useKeys([second, first]);
  const [older, neverSeen] = [await provider.token(), await provider.token()];
  expect([await statusAfterFetch(older), await status(oldest)]).toEqual([200, 200]);

  await provider.useKeys([third, second]);
  const newest = await provider.token();
  await eventually(async () => expect(await status(newest)).toBe(200));
  expect(await statusAfterFetch(oldest)).toBe(401);

  await provider.stop();
  // A bad signature makes the replica ask the provider, and so learn that it is down.
  await send(first.sign({ iss: provider.issuer }, { kid: third.kid }));
  const failedFetches = () => stack.tollgate.logs().filter(({ authenticator }) => authenticator === 'sso');
  await eventually(() => expect(failedFetches().at(-1)?.cause).toContain('ECONNREFUSED'));
  expect(await Promise.all([older, neverSeen, newest].map(status))).toEqual([200, 200, 200]);
  expect(await status(first.sign({ iss: provider.issuer }, { kid: 'unknown' }))).toBe(503);
});
