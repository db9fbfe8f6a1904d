import { expect, test } from 'vitest';
import { openRig, policy } from '../quota/rig.js';
import { eventually, resource, startRedis, startTollgate } from '../../support/index.js';
import { openRedisStore } from './stores.js';

test('a full Redis refuses more consumers with a 503 that says why, and still deletes', async () => {
  const redis = await startRedis({ config: ['maxmemory 2mb'] });
  const tollgate = await startTollgate({ config: [resource('Authenticator', 'keys', { apiKey: {} })], redis });
  await tollgate.admin('PUT', '/v1/consumers/acme', {});
  const { id } = (await tollgate.admin('POST', '/v1/consumers/acme/keys', { authenticator: 'keys' })).json;

  const attributes = Object.fromEntries(Array.from({ length: 50 }, (_, i) => [`a${i}`, 'x'.repeat(1000)]));
  const put = (i: number) => tollgate.admin('PUT', `/v1/consumers/c${i}`, { attributes });
  const answers = [];
  for (let i = 0; i < 200; i++) answers.push(await put(i));
  expect(new Set(answers.map(({ status }) => status))).toEqual(new Set([201, 503]));
  expect(answers.at(-1)!.json.detail).toMatch(/OOM.*maxmemory/);
  expect(Number(/used_memory:(\d+)/.exec(await redis.client.info('memory'))![1])).toBeLessThan(2.5 * 2 ** 20);

  await redis.client.config('SET', 'maxmemory', 1);
  expect((await tollgate.admin('DELETE', `/v1/consumers/acme/keys/${id}`)).status).toBe(204);
  for (let i = 0; i < 5; i++) expect((await tollgate.admin('DELETE', `/v1/consumers/c${i}`)).status).toBe(204);
  await redis.client.config('SET', 'maxmemory', '2mb');
  expect((await put(0)).status).toBe(201);
  await eventually(async () => (await tollgate.metric('tollgate_store_up')) === 1);
});

test('a write that a full Redis refuses changes no row, and still clears the expired ones', async () => {
  const { url, client } = await startRedis();
  const { store, time } = await openRedisStore(url);
  const kept = { id: 'kept', value: 'short' };
  await store.records.write('revocations', [kept, { id: 'old', value: 'x', expiresAtMs: time.nowMs + 1 }]);
  time.nowMs += 2;
  await client.config('SET', 'maxmemory', 1);
  const writes = [
    { id: 'kept', value: null },
    { id: 'new', value: 'x' },
  ];
  await expect(store.records.write('revocations', writes)).rejects.toThrow('OOM');
  expect(await store.records.list('revocations', undefined, 9)).toEqual([kept]);
});

test('a full Redis refuses a charge that starts an old sliding log afresh', async () => {
  const { url, client } = await startRedis();
  const opened = await openRedisStore(url);
  const rig = await openRig([policy([{ name: 'main', limit: 2, window: '1m', onStoreFailure: 'Deny' }])], opened);
  expect(await rig.statuses(1)).toEqual([200]);
  opened.time.nowMs += 61_000;
  await client.config('SET', 'maxmemory', 1);
  expect(await rig.statuses(1)).toEqual([503]);
});
