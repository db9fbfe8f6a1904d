import { beforeAll, expect, test } from 'vitest';
import { eventually, randomSecret, resource, signToken, startRedis, startStack } from '../../support/index.js';
import { startTcpProxy, tally, type Stack } from '../../support/index.js';
import { cli, consumerWithKey, succeed } from '../admin/support.js';

const ALGORITHMS = { fixed: 'FixedWindow', sliding: 'SlidingWindow', bucket: 'TokenBucket' };
const NAMES = Object.keys(ALGORITHMS);
const SECRET = randomSecret();

const config = [
  resource('Authenticator', 'keys', { apiKey: {} }),
  resource('Authenticator', 'sso', { jwt: { algorithms: ['HS256'], keys: { static: [{ env: 'SECRET' }] } } }),
  resource('AdmissionPolicy', 'api', {
    authenticators: ['keys', 'sso'],
    validations: [{ expression: "request.method == 'GET' || 'write' in identity.scopes" }],
    upstreamHeaders: { set: { 'x-key': 'identity.key.name' } },
    quota: {
      headers: ['XRateLimit', 'IETFDraft10'],
      limits: Object.entries(ALGORITHMS).map(([name, algorithm]) => ({
        name,
        algorithm,
        limit: 2,
        limitExpression:
          'has(identity.claims.size) ? identity.claims.size : has(identity.attributes.seats) ? identity.attributes.seats * 10 : null',
        window: '300d',
        when: `request.path == '/${name}'`,
      })),
    },
  }),
];

let stack: Stack;
let link: Awaited<ReturnType<typeof startTcpProxy>>;

beforeAll(async () => {
  link = await startTcpProxy(await startRedis());
  stack = await startStack({ config, redis: link, env: { SECRET } });
});

async function statuses(path: string, token: string, count: number) {
  const seen: number[] = [];
  for (let i = 0; i < count; i++) seen.push((await stack.request(path, { token })).status);
  return tally(seen);
}

const usageOf = async (id: string) => (await succeed(stack.tollgate, 'GET', `/v1/consumers/${id}/usage`)).limits;

test.each(NAMES)('an override of the %s limit keeps usage, and shows everywhere', async (name) => {
  const { tollgate, request } = stack;
  const { key } = await consumerWithKey(tollgate, name);
  expect(await statuses(`/${name}`, key, 3)).toEqual({ 200: 2, 429: 1 });
  await succeed(tollgate, 'PUT', `/v1/consumers/${name}`, { overrides: [{ name, limit: 10 }] });

  const { headers } = await request(`/${name}`, { token: key });
  expect(headers).toMatchObject({ 'x-ratelimit-limit': '10', 'x-ratelimit-remaining': '7' });
  expect(await usageOf(name)).toContainEqual(expect.objectContaining({ name, limit: 10, used: 3 }));
  expect(await tollgate.metric('tollgate_consumer_quota_used_ratio', { consumer: name, limit: name })).toBe(0.3);
  const { stdout } = await cli(tollgate, ['explain', '--as', 'keys', '--consumer', name, `/${name}`]);
  expect(stdout).toContain('4 of 10 used (300d, by override)');
  expect(await statuses(`/${name}`, key, 8)).toEqual({ 200: 7, 429: 1 });
});

test.each(NAMES)('a claim sizes the %s limit', async (name) => {
  const tokenWith = (size: number) => signToken(SECRET, { sub: name, size });
  expect(await statuses(`/${name}`, await tokenWith(4), 5)).toEqual({ 200: 4, 429: 1 });
  const refused = await stack.request(`/${name}`, { token: await tokenWith(0) });
  expect(refused.json.code).toBe('cost_exceeds_limit');
  expect(refused.headers['ratelimit-policy']).toBe(`"${name}";q=0;w=${300 * 86_400}`);
  expect(await statuses(`/${name}`, await tokenWith(6), 3)).toEqual({ 200: 2, 429: 1 });
});

test('usage shows a size that comes from an attribute, and can be reset', async () => {
  const { key } = await consumerWithKey(stack.tollgate, 'team', { attributes: { seats: 3 } });
  await statuses('/fixed', key, 3);
  expect(await usageOf('team')).toContainEqual(expect.objectContaining({ name: 'fixed', limit: 30, used: 3 }));
  await succeed(stack.tollgate, 'DELETE', '/v1/consumers/team/usage?limit=fixed');
  expect(await usageOf('team')).toContainEqual(expect.objectContaining({ name: 'fixed', limit: 30, used: 0 }));
});

test('a read-only key reads, and explain says why it cannot write', async () => {
  const { tollgate, request } = stack;
  const full = await consumerWithKey(tollgate, 'acme', { scopes: ['read', 'write'] });
  const fields = { authenticator: 'keys', name: 'reports', scopes: ['read'] };
  const { id, key } = await succeed(tollgate, 'POST', '/v1/consumers/acme/keys', fields);

  expect((await request('/', { token: key })).json.headers['x-key']).toEqual(['reports']);
  expect((await request('/', { token: key, method: 'POST' })).status).toBe(403);
  const written = await request('/', { token: full.key, method: 'POST', headers: { 'x-key': 'forged' } });
  expect(written.status).toBe(200);
  expect(written.json.headers).not.toHaveProperty('x-key');
  const as = ['--as', 'keys', '--consumer', 'acme', '--key', 'reports'];
  const { stdout } = await cli(tollgate, ['explain', ...as, '-X', 'POST', '/']);
  expect(stdout).toContain(`key: reports (${id})`);
  expect(stdout).toContain('deny 403');
});

test('an override holds while Redis is away, and what it admitted is written back', async () => {
  const { tollgate } = stack;
  const { key } = await consumerWithKey(tollgate, 'away', { overrides: NAMES.map((name) => ({ name, limit: 5 })) });
  for (const name of NAMES) await statuses(`/${name}`, key, 1);
  link.cut();
  await eventually(async () => (await tollgate.metric('tollgate_store_up')) === 0);
  for (const name of NAMES) expect(await statuses(`/${name}`, key, 6)).toEqual({ 200: 4, 429: 2 });
  link.restore();
  await eventually(async () => expect(await usageOf('away')).toMatchObject(NAMES.map(() => ({ limit: 5, used: 5 }))));
});

test('the bill names the consumer, the subject or the key, with the size in force, and no anonymous caller', async () => {
  const billed = { algorithm: 'FixedWindow', limit: 2, window: '300d', history: 1 };
  const limits = [
    { ...billed, name: 'own' },
    { ...billed, name: 'by_kind', limit: 50, key: 'identity.authenticator' },
  ];
  const policy = resource('AdmissionPolicy', 'api', {
    authenticators: ['keys', 'sso', 'anonymous'],
    quota: { limits },
  });
  const { request, tollgate } = await startStack({
    config: [...config.slice(0, 2), policy],
    redis: true,
    env: { SECRET },
  });
  const { key } = await consumerWithKey(tollgate, 'acme', { overrides: [{ name: 'own', limit: 7 }] });
  for (const token of [key, await signToken(SECRET, { sub: 'ada' }), undefined])
    expect((await request('/', { token })).status).toBe(200);

  const sizesOf = async (name: string) => {
    const { stdout } = await cli(tollgate, ['report', '--limit', name, '--period', 'current', '--format', 'json']);
    return Object.fromEntries(JSON.parse(stdout).map(({ caller, included }: any) => [caller, included]));
  };
  expect(await sizesOf('own')).toEqual({ acme: 7, ada: 2 });
  expect(await sizesOf('by_kind')).toEqual({ keys: 50, sso: 50 });
});
