import { beforeAll, describe, expect, test } from 'vitest';
import { connectionManager, eventually, freePort, patientEnvoy, randomSecret, resource } from '../support/index.js';
import { signToken, startEnvoy, startStack, startTollgate, tempDir, upstreamReply } from '../support/index.js';
import { configText, extAuthzFilter, writeFiles, type Stack } from '../support/index.js';
import { blocksOf, codeIn, readPage, rowsOf, sectionsOf } from './markdown.js';
import { expectShown, inTerminal, patternOf, stepsOf } from './transcript.js';

const PAGE = readPage('docs/troubleshooting.md');
const SECTIONS = sectionsOf(PAGE);
const STEPS = blocksOf(PAGE).flatMap(({ language, text }) => (language === 'console' ? stepsOf(text) : []));

const SECRET = randomSecret();
const CLAIMS = { iss: 'https://id.example.com/', aud: 'api' };
const policy = (name: string, path: string, spec: object = {}) =>
  resource('AdmissionPolicy', name, { match: [{ paths: [path] }], ...spec });
const oneAnHour = { limits: [{ name: 'hour', limit: 1, window: '1h' }] };
const settled = { name: 'units', limit: 100, window: '1h', settle: "int(response.headers['x-units'])" };
const CONFIG = [
  resource('Authenticator', 'tokens', {
    jwt: {
      algorithms: ['HS256'],
      keys: { static: [{ env: 'JWT_SECRET' }] },
      issuers: [CLAIMS.iss],
      audiences: ['api'],
    },
  }),
  resource('Authenticator', 'keys', { apiKey: {} }),
  resource('AdmissionPolicy', 'api', { match: [{ paths: ['/', '/users/**', '/work'] }], authenticators: ['tokens'] }),
  policy('users', '/users/:id', { quota: oneAnHour }),
  policy('work', '/work', { quota: { limits: [settled] } }),
  policy('public', '/public', { authenticators: ['anonymous'], quota: oneAnHour }),
  policy('partners', '/partners', { authenticators: ['keys'] }),
  policy('closed', '/closed'),
  policy('open', '/users/open', { authenticators: ['anonymous'] }),
];
const env = { JWT_SECRET: SECRET };

const cwd = tempDir({ 'policies/config.yaml': configText(CONFIG) });
let stack: Stack;
let token: string;

beforeAll(async () => {
  stack = await startStack({ config: CONFIG, env, envoy: { edit: patientEnvoy } });
  token = await signToken(SECRET, CLAIMS);
});

/** Runs the page's command that has this text, until it prints what the page shows. */
async function expectFirstCommand(text: string, api = stack.envoy.url) {
  const step = STEPS.find(({ command }) => command.includes(text))!;
  const variables = { API: api, TOKEN: token, METRICS: `http://127.0.0.1:${stack.tollgate.ports.metrics}/metrics` };
  await eventually(async () => {
    writeFiles(cwd, { 'tollgate.log': stack.tollgate.process.stdout });
    expectShown(step, await inTerminal(step.command, { cwd, env: variables }));
  });
}

/** The page must quote the message, and the program must print it. */
async function expectQuoted(message: string, printed: () => string) {
  expect(codeIn(PAGE.replace(/```[^]*?```/g, ''))).toContain(message);
  await eventually(() => expect(printed()).toMatch(new RegExp(patternOf(message))));
}

const log = () => stack.tollgate.process.stdout;
const messagesInTable = (anchor: string) => rowsOf(SECTIONS.get(anchor)).map(([first]) => codeIn(first)[0]!);
const starting = (messages: string[]) => messages.map((each) => expect.stringMatching(`^${patternOf(each)}`));

describe('every call gets 503', () => {
  test('with an empty body when Tollgate is away, which is 403 without status_on_error', async () => {
    const away = { tollgate: await freePort(), upstream: stack.upstream.port, waitForHealthy: false };
    const envoy = await startEnvoy(away);
    await expectFirstCommand('--include', envoy.url);
    await expectQuoted('ext_authz_error', () => envoy.process.stdout);
    const check = await inTerminal(`tollgate check --server 127.0.0.1:${away.tollgate} / || true`, { cwd });
    await expectQuoted('nothing listens there', () => check);

    const edit = (config: unknown) => delete extAuthzFilter(config).status_on_error;
    expect(await (await startEnvoy({ ...away, edit })).request('/')).toMatchObject({ status: 403, body: '' });
  });

  test('with Envoy’s own text when the service is away', async () => {
    const envoy = await startEnvoy({ tollgate: stack.tollgate.ports.grpc, upstream: await freePort() });
    const { status, body } = await envoy.request('/', { token });
    expect(status).toBe(503);
    await expectQuoted('upstream connect error', () => body);
  });

  test('with a reason in the log when Redis is away', async () => {
    const redis = `redis://127.0.0.1:${await freePort()}`;
    const tollgate = await startTollgate({ config: CONFIG, env, redis, waitForReady: false });
    const envoy = await startEnvoy({
      tollgate: tollgate.ports.grpc,
      upstream: stack.upstream.port,
      waitForHealthy: false,
    });
    await eventually(async () => {
      const { status, body } = await envoy.request('/', { token });
      expect({ status, body }).toEqual({ status: 503, body: expect.stringContaining('"code":"unavailable"') });
    });
    await expectQuoted('this replica has not read the store since it started', () => tollgate.process.stdout);
    await expectQuoted('Redis is unreachable', () => tollgate.process.stdout);
  });
});

test('a good token gets 401, with each detail in the table', async () => {
  const sign = (claims: object, header = {}, key = SECRET) => signToken(key, { ...CLAIMS, ...claims }, header);
  const forAnotherApi = await stack.request('/', { token: await sign({ aud: 'web' }) });
  await expectFirstCommand('"status":401');

  const answers = [
    forAnotherApi,
    await stack.request('/', { token: await sign({ iss: 'https://id.example.com' }) }),
    await stack.request('/', { token: await sign({}, {}, randomSecret()) }),
    await stack.request('/', { token: await sign({ iat: 1000, exp: 2000 }) }),
    await stack.request('/', { headers: { authorization: token } }),
    await stack.request('/'),
    await stack.request('/', { token: await sign({}, { alg: 'HS512' }) }),
    await stack.request('/', { token: 'opaque' }),
    await stack.request('/partners', { token: 'tgk_forgotten' }),
  ];
  expect(answers.map(({ status }) => status)).toEqual(answers.map(() => 401));
  expect(answers.map(({ json }) => json.detail)).toEqual(starting(messagesInTable('a-good-token-gets-401')));
});

test('all clients behind a proxy share one limit, until the proxy is trusted', async () => {
  async function twoClients({ request }: Stack) {
    const from = async (client: string) =>
      (await request('/public', { headers: { 'x-forwarded-for': client } })).status;
    return [await from('203.0.113.1'), await from('203.0.113.2')];
  }
  expect(await twoClients(stack)).toEqual([200, 429]);
  await expectFirstCommand('"status":429');

  const edit = (config: unknown) => (connectionManager(config).skip_xff_append = true);
  const cured = await startStack({ config: CONFIG, env, args: ['--trusted-hops', '1'], envoy: { edit } });
  expect(await twoClients(cured)).toEqual([200, 200]);
});

test('a policy does not apply, for its path or after a failed reload', async () => {
  for (let calls = 0; calls < 2; calls++) expect((await stack.request('/users/7', { token })).status).toBe(200);
  await expectFirstCommand('tollgate explain');
  const warnings = await inTerminal('tollgate validate policies', { cwd });
  await expectQuoted('":id" is plain text here', () => warnings);

  stack.tollgate.writeConfig([...CONFIG, policy('misspelt', '/new', { authenticators: ['token'] })]);
  await stack.tollgate.signal('SIGHUP');
  await expectQuoted('the reload failed; the last good configuration stays', log);
});

test('a settlement never comes, until Envoy reports the header', async () => {
  const work = { token, headers: upstreamReply({ headers: { 'x-units': '7' } }) };
  await stack.request('/work', work);
  await expectFirstCommand('tollgate_settlements_total');
  await expectQuoted('a settlement failed', log);
  await expectQuoted('no such key: x-units', log);

  const edit = (config: unknown) =>
    connectionManager(config).access_log[0].typed_config.additional_response_headers_to_log.push('x-units');
  const cured = await startEnvoy({ tollgate: stack.tollgate.ports.grpc, upstream: stack.upstream.port, edit });
  await cured.request('/work', work);
  await eventually(
    async () => (await stack.tollgate.metric('tollgate_settlements_total', { result: 'settled' })) === 1,
  );
});

test('every call gets 403, with each reason in the table', async () => {
  await stack.request('/elsewhere');
  await expectFirstCommand('"status":403');

  for (const path of ['/closed', '/users/open']) await stack.request(path);
  const reasons = () => stack.tollgate.logs().flatMap(({ status, reason }) => (status === 403 ? [reason] : []));
  await eventually(() => expect(reasons()).toEqual(messagesInTable('every-call-gets-403')));
});
