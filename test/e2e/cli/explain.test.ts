import { createServer } from 'node:net';
import { beforeAll, describe, expect, it } from 'vitest';
import { configDir, listen, makeSigningKey, randomSecret, resource, runCli, signToken } from '../../support/index.js';
import { startRedis, startTollgate, type Env, type Tollgate } from '../../support/index.js';

const SECRET = randomSecret();
const config = [
  resource('Authenticator', 'sso', {
    jwt: { algorithms: ['HS256'], keys: { static: [{ env: 'SSO_SECRET' }] }, singleUse: true },
  }),
  resource('AdmissionPolicy', 'api', {
    match: [{ paths: ['/things'] }],
    authenticators: ['sso'],
    validations: [{ expression: "request.method == 'GET' || identity.claims.level > 2", message: 'level too low' }],
    quota: { limits: [{ name: 'hour', limit: 5, window: '1h' }] },
    upstreamHeaders: { set: { 'x-user': 'identity.id' } },
  }),
  resource('AdmissionPolicy', 'health', { match: [{ paths: ['/health'] }], authenticators: ['anonymous'] }),
];

const explain = (args: string[], env: Env = {}) => runCli(['explain', ...args], { env: { NO_COLOR: '1', ...env } });
const bearer = (token: string) => ['-H', `Authorization: Bearer ${token}`];

describe('tollgate explain, offline', () => {
  const offline = (args: string[], env?: Env) => explain(['--config', configDir(config), ...args], env);

  it('shows each phase, with no secret set', async () => {
    const { code, stdout, stderr } = await offline('--as sso --claim sub=bob --claim level=3 -d a /things'.split(' '));
    expect([code, stderr]).toEqual([0, '']);
    expect(stdout.split('\n')).toEqual(
      expect.arrayContaining([
        'request   POST localhost/things from 127.0.0.1',
        'policies  ✓ api: matches; accepts sso',
        '          - health: the path does not match',
        'identity  ✓ bob, by sso',
        "rules     ✓ api: request.method == 'GET' || identity.claims.level > 2",
        'counters  ✓ policy/api hour: 1 of 5 used (1h), cost 1, resets in 1h',
        'answer    allow',
        'upstream  set x-user: bob',
      ]),
    );
  });

  it('checks a real token if its secret is set, and otherwise says what it lacks', async () => {
    const args = ['--json', ...bearer(await signToken(SECRET, { jti: 'a' })), '/things'];
    const runs = await Promise.all([offline(args, { SSO_SECRET: SECRET }), offline(args)]);
    const [set, unset] = runs.map(({ stdout }) => JSON.parse(stdout));
    expect(set).toMatchObject({ identity: { id: 'alice' }, answer: { code: 'ok' } });
    expect(unset.answer.verdict).toBe('deny');
    expect(unset.notes).toContain('a secret was not read: the variable SSO_SECRET is not set');
    expect(unset.notes.join()).not.toContain('key server');
  });

  it('asks no key server, and says so', async () => {
    let connections = 0;
    const { port } = await listen(createServer(() => connections++));
    const jwt = { algorithms: ['ES256'], keys: { jwksUrl: `http://127.0.0.1:${port}/keys` } };
    const dir = configDir([resource('Authenticator', 'sso', { jwt }), ...config.slice(1)]);
    const { stdout } = await explain(['--config', dir, ...bearer(await (await makeSigningKey()).sign()), '/things']);
    expect(stdout).toContain('no key server is asked');
    expect(connections).toBe(0);
  });

  it('believes X-Forwarded-For as far as --trusted-hops says, and colours on demand', async () => {
    const args = ['--trusted-hops', '1', '-H', 'X-Forwarded-For: 203.0.113.7', '/health'];
    const { stdout } = await offline(args, { NO_COLOR: undefined, FORCE_COLOR: '1' });
    expect(stdout).toContain('from 203.0.113.7');
    expect(stdout).toContain('\x1b[32mallow');
  });

  it.each([
    [['/things'], 'give --config PATH to work offline, or set TOLLGATE_ADMIN_TOKEN'],
    [['--claim', 'sub=bob', '/things'], '--claim and --consumer need --as'],
    [['--config', 'gone', '/things'], 'gone: no such file or folder'],
  ])('refuses %j', async (args, message) => {
    expect(await explain(args)).toEqual({ code: 1, stdout: '', stderr: expect.stringContaining(message) });
  });
});

describe('tollgate explain, on a server with Redis', () => {
  let tollgate: Tollgate;
  beforeAll(async () => {
    tollgate = await startTollgate({ config, redis: await startRedis(), env: { SSO_SECRET: SECRET } });
  });

  it('spends neither quota nor a single-use token, and sees what a real request spent', async () => {
    const ask = async (token: string) => {
      const args = ['--admin-url', tollgate.adminUrl, '--json', ...bearer(token), '/things'];
      const { stdout } = await explain(args, { TOLLGATE_ADMIN_TOKEN: tollgate.adminToken });
      expect(stdout).not.toContain(token);
      const { answer, counters } = JSON.parse(stdout);
      return [answer.code, counters[0]?.used];
    };
    const [once, other] = [await signToken(SECRET, { jti: 'once' }), await signToken(SECRET, { jti: 'other' })];
    expect(await ask(once)).toEqual(['ok', 1]);
    expect(await tollgate.metric('tollgate_checks_total', { decision: 'allow' })).toBe(0);
    expect(await tollgate.check('/things', { token: once })).toMatchObject({
      status: 200,
      headers: { 'x-ratelimit-remaining': '4' },
    });
    expect((await ask(once))[0]).toBe('token_replayed');
    expect(await ask(other)).toEqual(['ok', 2]);
  });
});
