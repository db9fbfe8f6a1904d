import { createHash } from 'node:crypto';
import { beforeAll, describe, expect, test } from 'vitest';
import {
  configDir,
  resource,
  runCli,
  startEnvoy,
  startTollgate,
  startUpstream,
  type Envoy,
} from '../../support/index.js';
import { newCaller, SECRET, startHttpMode, VERSIONS } from './support.js';

const KEY = 'tgk_a-made-up-key';
const BASIC_CHALLENGE = 'Basic realm="tollgate", charset="UTF-8"';
const basic = (pair: string) => ({ authorization: `Basic ${Buffer.from(pair).toString('base64')}` });
const jwt = { algorithms: ['HS256'], keys: { static: [{ env: 'SECRET' }] } };
const route = (name: string, authenticators: string[], spec = {}) =>
  resource('AdmissionPolicy', name, {
    match: [{ paths: [`/${name}`] }],
    authenticators,
    upstreamHeaders: { set: { 'x-user': 'identity.id' } },
    ...spec,
  });

/** `strip` applies to the cookie and the query, which only gRPC mode can change. */
const config = (strip: boolean) => [
  resource('Authenticator', 'sso', { jwt }),
  resource('Authenticator', 'session', { jwt, credentials: [{ cookie: 'session', strip }] }),
  resource('Authenticator', 'git', { apiKey: {}, credentials: [{ basicAuth: 'Password' }] }),
  resource('Authenticator', 'keys', {
    apiKey: {},
    credentials: [
      { basicAuth: 'Username', strip: true },
      { header: 'X-Api-Key', strip: true },
      { query: 'apikey', strip },
    ],
  }),
  resource('Consumer', 'acme', {
    apiKeys: ['keys', 'git'].map((authenticator) => ({
      authenticator,
      sha256: createHash('sha256').update(KEY).digest('hex'),
    })),
  }),
  route('keys', ['keys']),
  route('git', ['git', 'sso']),
  route('strict', ['sso', 'session']),
  route('app', ['sso', 'session'], { multipleCredentials: 'First' }),
];

const [ada, bob] = [await newCaller(), await newCaller()];
const pieces = `session.1=${ada.token.slice(40)}; theme=dark; session.0=${ada.token.slice(0, 40)}`;

const upstream = await startUpstream();
const grpcMode = await startTollgate({ config: config(true), env: { SECRET } });
const httpMode = await startHttpMode({ config: config(false) });

describe.each(VERSIONS.flatMap((version) => ['gRPC', 'HTTP'].map((mode) => [mode, version])))(
  'in %s mode, behind Envoy %s',
  (mode, version) => {
    let envoy: Envoy;
    beforeAll(async () => {
      const options = { version, upstream: upstream.port };
      envoy = await (mode === 'HTTP'
        ? httpMode.front(options)
        : startEnvoy({ tollgate: grpcMode.ports.grpc, ...options }));
    });
    const received = async (path: string, headers = {}) => {
      const answer = await envoy.request(path, { headers });
      expect(answer.status).toBe(200);
      return answer.json;
    };

    test('a key passes as the Basic user name or password', async () => {
      expect((await received('/keys', basic(`${KEY}:`))).headers['x-user']).toEqual(['acme']);
      expect((await received('/git', basic(`git:${KEY}`))).headers['x-user']).toEqual(['acme']);
    });

    test('a 401 challenges for each scheme that the route takes', async () => {
      const challenges = async (path: string, headers = {}) =>
        (await envoy.request(path, { headers })).headerValues('www-authenticate');
      expect(await challenges('/keys')).toEqual([BASIC_CHALLENGE]);
      expect(await challenges('/keys', basic('wrong:'))).toEqual([BASIC_CHALLENGE]);
      expect(await challenges('/git')).toEqual(['Bearer realm="tollgate"', BASIC_CHALLENGE]);
    });

    test("strip removes a header, but not the upstream's own scheme", async () => {
      expect((await received('/keys', basic(`${KEY}:`))).headers.authorization).toBeUndefined();
      const { headers } = await received('/keys', { 'x-api-key': KEY, authorization: 'Digest a=1, b=2' });
      expect([headers['x-api-key'], headers.authorization]).toEqual([undefined, ['Digest a=1, b=2']]);
    });

    test('two credentials are a 400, unless the policy takes the first', async () => {
      const headers = { cookie: `session=${ada.token}`, authorization: `Bearer ${bob.token}` };
      expect((await envoy.request('/strict', { headers })).status).toBe(400);
      expect((await received('/app', headers)).headers['x-user']).toEqual([bob.id]);
      expect((await envoy.request('/app', { headers: { ...headers, authorization: 'Bearer x' } })).status).toBe(401);
    });

    test('a token that is split over cookies is joined', async () => {
      expect((await received('/app', { cookie: pieces })).headers['x-user']).toEqual([ada.id]);
    });

    if (mode === 'HTTP') return;

    test.each([
      [`?apikey=${KEY}`, ''],
      [`?a=1&apikey=${KEY}&b=%20+%2f&b=0`, '?a=1&b=%20+%2f&b=0'],
      [`?z=1&flag&apikey=${KEY}&a=x=y&&z=0`, '?z=1&flag&a=x=y&&z=0'],
      [`?%61pikey=${KEY}&apikey2=1`, '?apikey2=1'],
    ])('strip turns %s into "%s"', async (sent, kept) => {
      expect((await received(`/keys${sent}`)).path).toBe(`/keys${kept}`);
    });

    test.each([
      ['alone', `session=${ada.token}`, undefined],
      ['among others', `a="1"; session=${ada.token}; list=x,y; my-session=%20`, ['a="1"; list=x,y; my-session=%20']],
      ['in pieces', pieces, ['theme=dark']],
      ['on a line of its own', ['a=1', `session=${ada.token}`, 'b=2'], ['a=1; b=2']],
    ])('strip removes a cookie %s', async (_, cookie, kept) => {
      expect((await received('/app', { cookie })).headers.cookie).toEqual(kept);
    });
  },
);

test('HTTP mode refuses at load to strip a cookie or a query parameter', async () => {
  const args = ['serve', '--config', configDir(config(true))];
  const listeners = ['http', 'grpc', 'metrics'].flatMap((name) => [`--${name}-listen`, '127.0.0.1:0']);
  const { code, stdout, stderr } = await runCli([...args, ...listeners], { env: { SECRET } });
  expect(code).not.toBe(0);
  expect(stdout + stderr).toContain('Envoy cannot be told to remove a query parameter');
  expect(stdout + stderr).toContain('Envoy would not take a changed Cookie header');
});

test('explain and check name the parameter that is removed, and not its value', async () => {
  for (const [args, line] of [
    [['explain', '--config', configDir(config(true))], /remove .*\?apikey/],
    [['check', '--server', `127.0.0.1:${grpcMode.ports.grpc}`], /> \?apikey \(removed\)/],
  ] as const) {
    const { stdout } = await runCli([...args, `/keys?apikey=${KEY}`], { env: { SECRET } });
    expect(stdout).toMatch(line);
    expect(stdout).not.toContain(KEY);
  }
});
