import { generateKeyPairSync } from 'node:crypto';
import { once } from 'node:events';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { credentials, loadPackageDefinition } from '@grpc/grpc-js';
import { loadSync } from '@grpc/proto-loader';
import { protoPath as healthProto } from 'grpc-health-check';
import { beforeAll, describe, expect, test } from 'vitest';
import {
  configDir,
  eventually,
  onCleanup,
  randomSecret,
  resource,
  runCli,
  signToken,
  startTollgate,
  type Tollgate,
} from '../../support/index.js';

const SECRET = randomSecret();
const pairs = {
  rsa: generateKeyPairSync('rsa', { modulusLength: 2048 }),
  ec: generateKeyPairSync('ec', { namedCurve: 'P-256' }),
  ed: generateKeyPairSync('ed25519'),
};
const files = Object.fromEntries(
  Object.entries(pairs).flatMap(([name, { publicKey, privateKey }]) => [
    [`${name}.pub`, publicKey.export({ type: 'spki', format: 'pem' })],
    [`${name}.key`, privateKey.export({ type: 'pkcs8', format: 'pem' })],
  ]),
);
files['rsa.jwk'] = JSON.stringify({ ...pairs.rsa.privateKey.export({ format: 'jwk' }), alg: 'PS256' });

const hmac = resource('Authenticator', 'sso', {
  jwt: { algorithms: ['HS256'], keys: { static: [{ env: 'SECRET' }] } },
});
const config = [
  hmac,
  resource('Authenticator', 'pairs', {
    jwt: {
      algorithms: ['RS256', 'PS256', 'ES256', 'EdDSA'],
      keys: { static: Object.keys(pairs).map((name) => ({ file: `${name}.pub` })) },
    },
  }),
  resource('AdmissionPolicy', 'pairs', { match: [{ paths: ['/pairs'] }], authenticators: ['pairs'] }),
  resource('AdmissionPolicy', 'api', {
    match: [{ paths: ['/api/**'] }],
    authenticators: ['sso'],
    validations: [{ expression: "request.method == 'GET'", message: 'read only' }],
    quota: { limits: [{ name: 'hour', limit: 100, window: '1h' }] },
  }),
];

let tollgate: Tollgate;
beforeAll(async () => {
  tollgate = await startTollgate({ config, files, env: { SECRET } });
});

function clientOf(proto: string, pick: (definition: any) => any) {
  const Service = pick(loadPackageDefinition(loadSync(proto, { enums: String })));
  const client = new Service(`127.0.0.1:${tollgate.ports.grpc}`, credentials.createInsecure(), {
    'grpc.enable_http_proxy': 0,
  });
  onCleanup(() => client.close());
  return client;
}

test('the probes answer, and each series exists at zero before it counts', async () => {
  expect([await tollgate.probe('/livez'), await tollgate.probe('/readyz')]).toEqual([200, 200]);
  const series: [string, Record<string, string>][] = [
    ['tollgate_checks_total', { decision: 'allow', code: 'ok' }],
    ['tollgate_checks_total', { decision: 'deny', code: 'validation_failed' }],
    ['tollgate_authentications_total', { authenticator: 'sso', result: 'missing_credentials' }],
    ['tollgate_validation_failures_total', { policy: 'api', action: 'Deny' }],
    ['tollgate_quota_checks_total', { owner: 'policy/api', limit: 'hour', result: 'allowed' }],
    ['tollgate_quota_spent_total', { owner: 'policy/api', limit: 'hour' }],
  ];
  const values = () => tollgate.metrics().then(({ value }) => series.map(([name, labels]) => value(name, labels)));
  expect(await values()).toEqual([0, 0, 0, 0, 0, 0]);
  const token = await signToken(SECRET);
  await Promise.all([{ token }, { token, method: 'POST' }, {}].map((call) => tollgate.check('/api', call)));
  expect(await values()).toEqual([1, 1, 1, 1, 1, 1]);
  expect(await tollgate.metric('tollgate_check_duration_seconds_count')).toBe(3);
  expect(await tollgate.metric('tollgate_store_up')).toBe(1);
});

test('the decision log holds denials, and no credential', async () => {
  const token = await signToken(SECRET);
  await tollgate.check('/api/allowed', { token });
  await tollgate.check(`/api/denied?token=${token}`, { token, method: 'POST' });
  const line = await eventually(() => tollgate.logs().find(({ path }) => path === '/api/denied') ?? false);
  expect(line).toMatchObject({
    decision: 'deny',
    code: 'validation_failed',
    status: 403,
    identity: 'alice',
    policies: ['api'],
  });
  for (const text of ['/api/allowed', token, SECRET]) expect(tollgate.process.stdout).not.toContain(text);
});

test('reflection lists the services and describes Check', async () => {
  const root = dirname(createRequire(import.meta.url).resolve('@grpc/reflection/package.json'));
  const proto = join(root, 'build/proto/grpc/reflection/v1/reflection.proto');
  const stream = clientOf(proto, ({ grpc }) => grpc.reflection.v1.ServerReflection).serverReflectionInfo();
  const ask = async (question: object) => (stream.write(question), (await once(stream, 'data'))[0]);
  const { service } = (await ask({ listServices: '*' })).listServicesResponse;
  expect(service).toEqual(
    expect.arrayContaining([{ name: 'envoy.service.auth.v3.Authorization' }, { name: 'grpc.health.v1.Health' }]),
  );
  const { fileDescriptorProto } = (await ask({ fileContainingSymbol: 'envoy.service.auth.v3.Authorization' }))
    .fileDescriptorResponse;
  for (const message of ['CheckRequest', 'AttributeContext', 'SocketAddress'])
    expect(Buffer.concat(fileDescriptorProto).includes(message)).toBe(true);
  stream.end();
});

describe('tollgate token', () => {
  const mint = (...args: string[]) =>
    runCli(['token', '--sub', 'dana', ...args], { cwd: tollgate.configPath, env: { SECRET } });

  test.each([
    ['HS256', '/api', '--secret-env', 'SECRET'],
    ['RS256', '/pairs', '--key-file', 'rsa.key'],
    ['PS256', '/pairs', '--key-file', 'rsa.jwk'],
    ['ES256', '/pairs', '--key-file', 'ec.key'],
    ['EdDSA', '/pairs', '--key-file', 'ed.key'],
  ])('signs with %s a token that is admitted', async (alg, path, ...args) => {
    const token = (await mint(...args)).stdout.trim();
    expect(JSON.parse(Buffer.from(token.split('.')[0]!, 'base64url').toString()).alg).toBe(alg);
    expect(await tollgate.check(path, { token })).toMatchObject({ allowed: true, metadata: { identity: 'dana' } });
  });

  test.each([
    [['--secret-env', 'UNSET'], 'the variable UNSET is not set'],
    [['--key-file', 'rsa.pub'], 'signing needs a private key that is not encrypted, as PEM or JWK'],
    [['--key-file', 'ec.key', '--alg', 'none'], 'this key can sign with ES256'],
  ])('refuses %j', async (args, message) => {
    expect(await mint(...args)).toEqual({ code: 1, stdout: '', stderr: `tollgate: ${message}\n` });
  });
});

describe('start-up', () => {
  const serve = (env: Record<string, string | undefined>) =>
    runCli(['serve', '--config', configDir(hmac)], {
      env: { SECRET, TOLLGATE_GRPC_LISTEN: '127.0.0.1:0', TOLLGATE_METRICS_LISTEN: '127.0.0.1:0', ...env },
    });
  const taken = () => `127.0.0.1:${tollgate.ports.metrics}`;
  const mistake = (cause: string) =>
    new RegExp(`^tollgate: .*1 mistake:\\n.*config.yaml:\\d+:\\d+: Authenticator/sso: .*${cause}.*\\n$`);

  test.each([
    ['an unset variable', () => ({ SECRET: undefined }), mistake('SECRET is not set')],
    ['a short secret', () => ({ SECRET: 'hunter2' }), mistake('allowShort')],
    [
      'a gRPC port in use',
      () => ({ TOLLGATE_GRPC_LISTEN: taken() }),
      /^tollgate: --grpc-listen: .*the port is in use\n$/,
    ],
    [
      'a metrics port in use',
      () => ({ TOLLGATE_METRICS_LISTEN: taken() }),
      /^tollgate: --metrics-listen: .*the port is in use\n$/,
    ],
    [
      'a malformed Redis URL',
      () => ({ TOLLGATE_REDIS: 'redis://:hunter2@127.0.0.1:port' }),
      /^tollgate: .*Redis URL.*\n$/,
    ],
  ])('refuses %s in one message', async (_, env, message) => {
    const { code, stdout, stderr } = await serve(env());
    expect(code).toBe(1);
    expect(stderr).toMatch(message);
    expect(stdout + stderr).not.toContain('hunter2');
  });
});

test('gRPC health says SERVING until SIGTERM, and the process exits 0 with a Watch still open', async () => {
  const health = clientOf(healthProto, ({ grpc }) => grpc.health.v1.Health);
  const checked = await new Promise((resolve) =>
    health.check({ service: '' }, (_: unknown, answer: unknown) => resolve(answer)),
  );
  expect(checked).toEqual({ status: 'SERVING' });
  const seen: string[] = [];
  const watch = health.watch({ service: 'envoy.service.auth.v3.Authorization' });
  watch.on('data', ({ status }: any) => seen.push(status)).on('error', () => {});
  await eventually(() => seen.length > 0);
  expect(await tollgate.stop()).toBe(0);
  expect(seen).toEqual(['SERVING', 'NOT_SERVING']);
});
