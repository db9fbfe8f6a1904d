import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import {
  configDir,
  makeCertificates,
  repoPath,
  resource,
  runCli,
  startRedis,
  startTollgate,
  tempDir,
} from '../../support/index.js';

const config = [
  resource('Authenticator', 'keys', { apiKey: {} }),
  resource('AdmissionPolicy', 'api', {
    authenticators: ['keys'],
    quota: { limits: [{ name: 'day', limit: 2, window: '1d', onStoreFailure: 'Deny' }] },
  }),
];

test('serve reaches Redis with mutual TLS, the documented ACL, a password file, a database and a prefix', async () => {
  const tls = await makeCertificates();
  const rules = /^ACL SETUSER tollgate on >\S+ (.*)$/m.exec(readFileSync(repoPath('docs/redis.md'), 'utf8'))![1]!;
  const redis = await startRedis({ tls });
  await redis.client.call('ACL', 'SETUSER', 'app', 'on', '>hunter2', ...rules.replace('~tollgate:', '~eu:').split(' '));
  await redis.client.select(4);
  await redis.client.config('SET', 'tls-auth-clients', 'yes');

  const tollgate = await startTollgate({
    config,
    redis: `rediss://app:@127.0.0.1:${redis.port}/4`,
    env: { TOLLGATE_REDIS_PASSWORD_FILE: join(tempDir({ password: 'hunter2\n' }), 'password') },
    args: [
      ...['--redis-prefix', 'eu', '--redis-ca', tls.ca.certFile],
      ...['--redis-cert', tls.client.certFile, '--redis-key', tls.client.keyFile],
    ],
  });
  await tollgate.admin('PUT', '/v1/consumers/acme', {});
  const { key } = (await tollgate.admin('POST', '/v1/consumers/acme/keys', { authenticator: 'keys' })).json;
  const statuses = [];
  while (statuses.length < 3) statuses.push((await tollgate.check('/', { token: key })).status);
  expect(statuses).toEqual([200, 200, 429]);

  expect(await redis.client.call('CLIENT', 'LIST')).toMatch(/db=4 .* user=app/);
  expect(await redis.client.keys('eu:*')).toHaveLength(await redis.client.dbsize());
  expect(JSON.stringify(await redis.client.call('ACL', 'LOG'))).not.toMatch(/"(key|lua)"/);
  expect(tollgate.process.stdout + tollgate.process.stderr).not.toContain('hunter2');
});

test.each([
  [['--redis', ''], 'the Redis URL is malformed'],
  [['--redis-ca', 'ca.pem'], 'need a rediss URL'],
])('serve %j stops with one line', async (args, message) => {
  const { code, stderr } = await runCli(['serve', '--config', configDir(config), ...args]);
  expect(code).toBe(1);
  expect(stderr.trim().split('\n')).toEqual([expect.stringContaining(message)]);
});
