import { createHash } from 'node:crypto';
import { beforeAll, expect, test } from 'vitest';
import {
  eventually,
  randomSecret,
  resource,
  runCli,
  signToken,
  startStack,
  startTollgate,
} from '../../support/index.js';
import { configDir, type Stack } from '../../support/index.js';
import { secret, startApiServer } from '../../support/api-server.js';

const signing = randomSecret();
const hmac = (source: object, more: object = {}) => ({
  jwt: { algorithms: ['HS256'], keys: { static: [source] }, ...more },
});
const byReference = (name: string) => ({ secretKeyRef: { name, key: 'key' } });
const policy = (name: string, spec: object = {}) =>
  resource('AdmissionPolicy', name, { match: [{ paths: [`/${name}/**`] }], authenticators: ['anonymous'], ...spec });

let api: Awaited<ReturnType<typeof startApiServer>>;
let stack: Stack;

const outcome = async (path: string, token?: string) => {
  const { status, json } = await stack.request(path, { token });
  return status === 200 ? 'ok' : json.code;
};
const becomes = (expected: string, path: string, token?: string) =>
  eventually(async () => expect(await outcome(path, token)).toBe(expected));
const notReady = (kind: string, name: string, message: RegExp) =>
  eventually(() => expect(api.ready(kind, name)).toMatchObject({ status: 'False', message }));

beforeAll(async () => {
  api = await startApiServer();
  api.apply(secret('sso', { key: signing }), resource('Authenticator', 'sso', hmac(byReference('sso'))));
  stack = await startStack({
    config: [policy('open'), policy('mixed', { authenticators: ['sso'] })],
    env: { KUBECONFIG: api.kubeconfig, OWN_SECRET: signing },
    args: ['--watch-namespace', 'team'],
  });
});

test('a file may name a resource of the cluster, whose loss closes only its routes', async () => {
  const token = await signToken(signing);
  expect(await outcome('/mixed', token)).toBe('ok');
  api.delete('Authenticator', 'sso');
  api.apply(policy('later'));
  await becomes('policy_error', '/mixed', token);
  await becomes('ok', '/later');
  api.apply(resource('Authenticator', 'sso', hmac(byReference('sso'))));
  await becomes('ok', '/mixed', token);
});

test('a file beats the cluster, whose status says so', async () => {
  api.apply(policy('open', { validations: [{ expression: 'false' }] }));
  await notReady('AdmissionPolicy', 'open', /duplicate name/);
  expect(await outcome('/open')).toBe('ok');
});

test('a rotated Secret is followed, and a deleted one refuses its tokens', async () => {
  const [first, second] = [randomSecret(), randomSecret()];
  api.apply(secret('turning', { key: first }), resource('Authenticator', 'turning', hmac(byReference('turning'))));
  api.apply(policy('turning', { authenticators: ['turning'] }));
  const [oldToken, newToken] = [await signToken(first), await signToken(second)];
  await becomes('ok', '/turning', oldToken);
  api.apply(secret('turning', { key: second }));
  await becomes('invalid_token', '/turning', oldToken);
  expect(await outcome('/turning', newToken)).toBe('ok');
  api.delete('Secret', 'turning');
  await becomes('policy_error', '/turning', newToken);
  await notReady('Authenticator', 'turning', /no Secret named "turning"/);
  for (const value of [first, second]) expect(stack.tollgate.process.stdout).not.toContain(value);
});

test.each([{ env: 'OWN_SECRET' }, { file: '/proc/self/environ' }])('the cluster may not use %o', async (source) => {
  const name = Object.keys(source)[0]!;
  api.apply(resource('Authenticator', name, hmac(source)), policy(name, { authenticators: [name] }));
  await notReady('Authenticator', name, /must use secretKeyRef/);
  await becomes('policy_error', `/${name}`, await signToken(signing));
});

test('a broken policy closes what it matches, and what cannot be read of its match is everything', async () => {
  api.apply(
    policy('rule'),
    policy('rule-extra', { match: [{ paths: ['/rule/**'] }], validations: [{ expression: '1 +' }] }),
  );
  await notReady('AdmissionPolicy', 'rule-extra', /^spec.validations\[0].expression: not valid CEL/);
  expect([await outcome('/rule'), await outcome('/open')]).toEqual(['policy_error', 'ok']);

  api.apply(policy('rule-extra', { match: [{ paths: ['no-slash'], methods: ['GET'] }] }));
  await becomes('policy_error', '/open');
  expect((await stack.request('/open', { method: 'POST' })).status).toBe(200);
  api.delete('AdmissionPolicy', 'rule-extra');
  await becomes('ok', '/rule');
});

test('a broken Plan or Consumer refuses its own callers and lifts no limit', async () => {
  const key = (name: string) => `imported-key-of-${name}`;
  const consumer = (name: string, spec: object) => {
    const sha256 = createHash('sha256').update(key(name)).digest('hex');
    return resource('Consumer', name, { apiKeys: [{ authenticator: 'keys', sha256 }], ...spec });
  };
  api.apply(
    resource('Authenticator', 'keys', { apiKey: {}, defaultPlan: 'free' }),
    resource('Plan', 'free'),
    resource('Plan', 'bad', { limits: [{ name: 'minute', limit: 1, window: '1m', burst: 2 }] }),
    consumer('sound', {}),
    consumer('on-bad', { plan: 'bad' }),
    consumer('on-none', { plan: 'absent' }),
    consumer('late-twin', { id: 'sound' }),
    policy('keys', { authenticators: ['keys'] }),
  );
  await becomes('ok', '/keys', key('sound'));
  expect(await outcome('/keys', key('on-bad'))).toBe('policy_error');
  expect(await outcome('/keys', key('on-none'))).toBe('policy_error');
  expect(await outcome('/keys', key('late-twin'))).toBe('invalid_token');
  await notReady('Plan', 'bad', /burst/);
  await notReady('Consumer', 'late-twin', /another Consumer has the id/);
});

test("a Consumer's 64-bit attribute is not rounded to its neighbour", async () => {
  const tenant = (name: string, id: bigint) => {
    const sha256 = createHash('sha256').update(`key-of-${name}`).digest('hex');
    return resource('Consumer', name, { attributes: { id }, apiKeys: [{ authenticator: 'tenants', sha256 }] });
  };
  const validations = [{ expression: "string(identity.attributes.id) == '9007199254740993'" }];
  api.apply(
    resource('Authenticator', 'tenants', { apiKey: {} }),
    tenant('odd', 9007199254740993n),
    tenant('even', 9007199254740992n),
    policy('tenant', { authenticators: ['tenants'], validations }),
  );
  await becomes('ok', '/tenant', 'key-of-odd');
  await becomes('validation_failed', '/tenant', 'key-of-even');
});

test('a warning reaches the status and, once, the log, and breaks nothing', async () => {
  const logged = () =>
    stack.tollgate.logs().flatMap(({ warnings = [] }: any) => warnings.filter((line: string) => /\/users:/.test(line)));
  const broken = await stack.tollgate.metric('tollgate_config_broken_resources');
  api.apply(policy('users', { match: [{ paths: ['/users/:id', '/users'] }] }));
  const message = expect.stringMatching(/^in force, with warnings: spec.match\[0].paths\[0]: .*\{id}/);
  await eventually(() => expect(api.ready('AdmissionPolicy', 'users')).toMatchObject({ status: 'True', message }));
  expect(await outcome('/users')).toBe('ok');
  expect(await stack.tollgate.metric('tollgate_config_broken_resources')).toBe(broken);

  api.apply(policy('unrelated'));
  await becomes('ok', '/unrelated');
  api.apply(policy('users', { match: [{ paths: ['/users/{id}'] }] }));
  await eventually(() => expect(api.ready('AdmissionPolicy', 'users').message).toBe('in force'));
  expect(logged()).toEqual([expect.stringContaining('{id}')]);
});

test("a file's warning is logged when it appears, and not on each reload", async () => {
  const users = policy('users', { match: [{ paths: ['/users/:id'] }] });
  const tollgate = await startTollgate({ config: [users] });
  const reload = async (...config: object[]) => {
    tollgate.writeConfig(config);
    tollgate.signal('SIGHUP');
    await eventually(() => tollgate.logs().some(({ policies }) => policies === config.length));
  };
  await reload(policy('above'), users);
  await reload(policy('above'), policy('more'), policy('users'));
  await reload(policy('above'), policy('more'), policy('most'), users);
  await eventually(() =>
    expect(tollgate.logs().flatMap(({ warnings = [] }: any) => warnings)).toEqual(
      Array(2).fill(expect.stringMatching(/config.yaml:\d+:\d+: AdmissionPolicy\/users: .*\{id}/)),
    ),
  );
  await tollgate.kill();
});

test('a server restored from an older backup is listed again, with its Secrets', async () => {
  const restored = await startApiServer();
  const [first, second] = [randomSecret(), randomSecret()];
  restored.apply(secret('sso', { key: first }), resource('Authenticator', 'sso', hmac(byReference('sso'))));
  const restore = restored.backUp();
  restored.apply(secret('sso', { key: second }), policy('lost'));
  const tollgate = await startTollgate({
    config: policy('closed', { authenticators: ['sso'] }),
    env: { KUBECONFIG: restored.kubeconfig },
    args: ['--watch-namespace', 'team'],
  });
  const tokens = [await signToken(first), await signToken(second)];
  const statuses = async () => {
    const checks = [tollgate.check('/lost'), ...tokens.map((token) => tollgate.check('/closed', { token }))];
    return (await Promise.all(checks)).map(({ status }) => status);
  };
  expect(await statuses()).toEqual([200, 401, 200]);
  await eventually(() => restored.openWatches() === 6);
  restore();
  await eventually(async () => expect(await statuses()).toEqual([403, 200, 401]));
  await eventually(() => restored.ready('Authenticator', 'sso')?.status === 'True');
  await tollgate.kill();
});

test('broken files do not hold up the cluster', async () => {
  stack.tollgate.writeConfig('kind: [');
  await eventually(async () => (await stack.tollgate.metric('tollgate_config_last_reload_successful')) === 0);
  api.apply(policy('meanwhile'));
  await becomes('ok', '/meanwhile');
  expect(await outcome('/open')).toBe('ok');
  expect(await stack.tollgate.metric('tollgate_config_last_reload_successful')).toBe(0);
});

test('a replica admits nothing and is unready until its first full list, then outlives the API server', async () => {
  const slow = await startApiServer();
  slow.faults.secrets = 503;
  const tollgate = await startTollgate({
    config: policy('open'),
    env: { KUBECONFIG: slow.kubeconfig },
    args: ['--watch-namespace', 'team'],
    waitForReady: false,
  });
  await eventually(async () => slow.openWatches() === 4 && (await tollgate.probe('/livez')) === 200);
  expect([await tollgate.probe('/readyz'), (await tollgate.check('/open')).status]).toEqual([503, 503]);
  slow.faults.secrets = undefined;
  await tollgate.waitForReady();

  for (const plural of ['secrets', 'admissionpolicies']) slow.faults[plural] = 500;
  slow.disconnect();
  await eventually(async () => (await tollgate.metric('tollgate_kubernetes_up')) === 0);
  expect([await tollgate.probe('/readyz'), (await tollgate.check('/open')).status]).toEqual([200, 200]);
  expect(await tollgate.stop()).toBe(0);
});

test('a reference needs the flag, and validate needs no cluster', async () => {
  const config = configDir([resource('Authenticator', 'sso', hmac(byReference('sso')))]);
  expect((await runCli(['validate', config])).code).toBe(0);
  const { code, stderr } = await runCli(['serve', '--config', config]);
  expect([code, stderr]).toEqual([1, expect.stringContaining('secretKeyRef is read only by serve --watch-namespace')]);
});
