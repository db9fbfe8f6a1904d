import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import {
  eventually,
  resource,
  signToken,
  startRedis,
  startTollgate,
  tempDir,
  writeFiles,
} from '../../support/index.js';

const config = [
  resource('Authenticator', 'apps', { jwt: { algorithms: ['HS256'], keys: { consumerClaim: 'sub' } } }),
  resource('AdmissionPolicy', 'api', { authenticators: ['apps'] }),
];

test("the encryption key's file is followed, unless it drops the key that encrypts", async () => {
  const [old, next] = [randomBytes(32).toString('base64'), randomBytes(32).toString('base64')];
  const redis = await startRedis();
  const dir = tempDir({ key: old });
  const behind = await startTollgate({ config, redis, env: { TOLLGATE_ENCRYPTION_KEY_FILE: join(dir, 'key') } });
  const ahead = await startTollgate({ config, redis, env: { TOLLGATE_ENCRYPTION_KEY: `${next},${old}` } });
  await ahead.admin('PUT', '/v1/consumers/alice', {});
  const { secret } = (await ahead.admin('POST', '/v1/consumers/alice/secrets', { authenticator: 'apps' })).json;
  const token = await signToken(secret);
  expect((await ahead.check('/', { token })).status).toBe(200);
  const status = async () => (await behind.check('/', { token })).status;

  writeFiles(dir, { key: next });
  await eventually(() => expect(behind.process.stdout).toContain('lacks the key that encrypts'));
  expect(await status()).not.toBe(200);
  writeFiles(dir, { key: `${old},${next}` });
  await eventually(async () => expect(await status()).toBe(200));
  expect(behind.process.stdout).not.toContain(next);
});
