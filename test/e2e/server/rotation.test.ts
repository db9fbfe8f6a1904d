import { join } from 'node:path';
import { expect, test } from 'vitest';
import {
  eventually,
  makeCertificates,
  resource,
  startCluster,
  startRedis,
  startTollgate,
  tempDir,
  writeFiles,
  type Tollgate,
} from '../../support/index.js';

const limits = [{ name: 'hour', key: 'request.path', limit: 1000, window: '1h', onStoreFailure: 'Deny' }];
const config = [resource('AdmissionPolicy', 'api', { authenticators: ['anonymous'], quota: { limits } })];

const logged = (tollgate: Tollgate, text: string) => eventually(() => expect(tollgate.process.stdout).toContain(text));
const charges = (tollgate: Tollgate) => eventually(async () => expect((await tollgate.check('/')).status).toBe(200));

function secretFile(content: string) {
  const dir = tempDir({ secret: content });
  return { path: join(dir, 'secret'), write: (secret: string) => writeFiles(dir, { secret }) };
}

test.each(['one server', 'a Cluster'])('a new password for %s is used after the connection drops', async (kind) => {
  const password = 'first-password';
  const servers = kind === 'a Cluster' ? (await startCluster({ password })).masters : [await startRedis({ password })];
  const file = secretFile(password);
  const redis = `redis${servers.length > 1 ? '+cluster' : ''}://127.0.0.1:${servers[0]!.port}`;
  const tollgate = await startTollgate({ config, redis, env: { TOLLGATE_REDIS_PASSWORD_FILE: file.path } });

  // A file that is ahead of the server costs no check.
  file.write('second-password\n');
  await logged(tollgate, 'do not work yet');
  expect((await tollgate.check('/')).status).toBe(200);

  for (const { client } of servers) {
    await client.config('SET', 'requirepass', 'second-password');
    await client.call('CLIENT', 'KILL', 'TYPE', 'normal');
  }
  await logged(tollgate, 'the changed Redis settings are in use');
  await charges(tollgate);
  expect(tollgate.process.stdout + tollgate.process.stderr).not.toMatch(/(first|second)-password/);
  await tollgate.kill();
  await Promise.all(servers.map((server) => server.kill()));
});

test('a new URL is taken without a failed check, and a malformed one is not', async () => {
  const [first, second] = [await startRedis(), await startRedis()];
  const file = secretFile(first.url);
  const tollgate = await startTollgate({ config, env: { TOLLGATE_REDIS_FILE: file.path } });
  file.write('redis:/');
  await logged(tollgate, 'the Redis URL is malformed');
  file.write(second.url);
  const statuses = new Set<number>();
  await eventually(async () => {
    statuses.add((await tollgate.check('/')).status);
    expect(await first.client.info('clients')).toMatch(/connected_clients:1\b/);
  });
  expect([...statuses]).toEqual([200]);
  expect((await second.client.keys('*')).filter((key) => !key.includes('{records}'))).toHaveLength(1);
});

test("the sentinels' password is read again", async () => {
  const master = await startRedis();
  const watching = [`sentinel monitor main 127.0.0.1 ${master.port} 1`];
  const sentinel = await startRedis({ password: 'right', config: watching, args: ['--sentinel'] });
  const file = secretFile('wrong');
  const redis = `redis+sentinel://127.0.0.1:${sentinel.port}/main`;
  const env = { TOLLGATE_REDIS_SENTINEL_PASSWORD_FILE: file.path };
  const tollgate = await startTollgate({ config, redis, env, waitForReady: false });
  await logged(tollgate, 'WRONGPASS');
  file.write('right');
  await logged(tollgate, 'the changed Redis settings are in use');
  await charges(tollgate);
});

test('a new CA and client certificate are read, and half a pair is not', async () => {
  const [old, next] = [await makeCertificates(), await makeCertificates()];
  const redis = await startRedis({ tls: old });
  const dir = tempDir({ ca: old.ca.cert, cert: old.client.cert, key: old.client.key });
  const args = ['ca', 'cert', 'key'].flatMap((name) => [`--redis-${name}`, join(dir, name)]);
  const tollgate = await startTollgate({ config, redis, args });
  writeFiles(dir, { cert: next.client.cert });
  await logged(tollgate, '--redis-cert and --redis-key cannot be used');

  await redis.client.call(
    ...(['CONFIG', 'SET', 'tls-auth-clients', 'yes', 'tls-ca-cert-file', next.ca.certFile] as const),
    ...['tls-cert-file', next.server.certFile, 'tls-key-file', next.server.keyFile],
  );
  await redis.client.call('CLIENT', 'KILL', 'TYPE', 'normal');
  await logged(tollgate, 'not trusted');
  writeFiles(dir, { ca: next.ca.cert, key: next.client.key });
  await charges(tollgate);
});

test('a new admin token ends the old one, and a blank file opens nothing', async () => {
  const file = secretFile('old-token');
  const env = { TOLLGATE_ADMIN_TOKEN: undefined, TOLLGATE_ADMIN_TOKEN_FILE: file.path };
  const tollgate = await startTollgate({ config, env });
  const status = async (token?: string) => (await tollgate.admin('GET', '/v1/consumers', undefined, { token })).status;
  file.write('new-token\n');
  await eventually(async () => expect(await status('new-token')).toBe(200));
  expect(await status('old-token')).toBe(401);
  file.write(' \n');
  await logged(tollgate, 'cannot read the admin token again');
  expect([await status(), await status('new-token')]).toEqual([401, 200]);
});
