import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { cutIntoBatches } from '../../src/admin/transfer/batches.js';
import { keyAlias } from '../../src/consumers/consumer.js';
import { parseLines, sha256 } from '../e2e/admin/support.js';
import { repoPath, startRedis } from '../support/index.js';
import { replicaOn } from './replica.js';

const fixturePath = (name: string) => repoPath(`test/compatibility/format-2/${name}`);
const fixture = (name: string) => readFileSync(fixturePath(name), 'utf8');
const clock = () => Date.UTC(2026, 1, 2, 9, 30);

const redis = await startRedis();
const open = (prefix: string) => replicaOn({ url: redis.url, prefix, configPath: fixturePath('config.yaml'), clock });
for (const [command, ...args] of JSON.parse(fixture('redis.json')) as [string, ...string[]][])
  await redis.client.call(command, ...args.map((text) => Buffer.from(text, 'latin1')));
const stored = await open('tollgate');
const imported = await open('imported');
await imported.admin('POST', '/v1/import', fixture('export.ndjson'));

describe.each([
  ['stored data', stored],
  ['an export', imported],
])('%s of format 2', (_, { admin, check }) => {
  test('keeps a narrow key narrow', async () => {
    expect(await check('/write', 'full-key')).toBe('ok');
    expect(await check('/read', 'read-key')).toBe('ok');
    expect(await check('/write', 'read-key')).not.toBe('ok');
  });

  test('loses no field', async () => {
    const [header, ...lines] = parseLines((await admin('GET', '/v1/export')).body);
    expect(header.format).toBe(2);
    expect(lines).toMatchObject(parseLines(fixture('export.ndjson')).slice(1));
  });
});

test('the history and the last use of format 2 are read', async () => {
  const report = (await stored.admin('GET', '/v1/usage?name=month&period=previous')).json();
  expect(Object.values(report).flat()).toMatchObject([{ caller: 'acme', used: 3, included: 3, refused: 1 }]);
  const { apiKeys } = (await stored.admin('GET', '/v1/consumers/acme')).json();
  expect(apiKeys.map((key: any) => key.lastUsedAt)).toEqual([undefined, '2026-01-05T12:00:00.000Z']);
});

test('a key with scopes is stored so that 0.1.0 cannot admit it, and outlives a rewrite by 0.1.0', async () => {
  const { admin, check, replica } = await open('shape');
  const key = { authenticator: 'keys', sha256: sha256('read-key'), scopes: ['read'] };
  await admin('PUT', '/v1/consumers/acme', { scopes: ['read', 'write'], apiKeys: [key] });
  const row = JSON.parse((await replica.store.records.read('consumers', ['acme']))[0]!);
  const [disguised] = row.apiKeys;
  expect(row.apiKeys).toMatchObject([
    { sha256: `scoped:${key.sha256}`, scopes: ['read'] },
    { id: disguised.id, sha256: key.sha256, expiresAt: '1970-01-01T00:00:00.000Z' },
  ]);

  // Version 0.1.0 drops the expired entry when it adds a key, and can then add the hash again.
  const plain = { id: disguised.id, authenticator: 'keys', sha256: key.sha256 };
  for (const apiKeys of [[disguised], [disguised, plain]]) {
    const value = JSON.stringify({ ...row, apiKeys });
    await replica.store.records.write('consumers', [{ id: 'acme', value, aliases: apiKeys.map(keyAlias) }]);
    await replica.follower.sync();
    expect(await check('/read', 'read-key')).toBe('ok');
    expect(await check('/write', 'read-key')).not.toBe('ok');
  }
});

test('an export that needs no new field stays format 1, and keeps the last four characters', async () => {
  const [from, to] = [await open('plain'), await open('plain-copy')];
  await from.admin('PUT', '/v1/consumers/acme', {});
  const { key } = (await from.admin('POST', '/v1/consumers/acme/keys', { authenticator: 'keys' })).json();
  const { body } = await from.admin('GET', '/v1/export');
  const [header, consumer] = parseLines(body);
  expect(header.format).toBe(1);
  expect(Object.keys(consumer.apiKeys[0])).toEqual(['id', 'authenticator', 'sha256', 'createdAt']);
  for (const batch of cutIntoBatches(body.split('\n'), () => {}).batches)
    await to.admin('POST', '/v1/import', batch.body.toString());
  expect((await to.admin('GET', '/v1/consumers/acme')).json().apiKeys[0].last4).toBe(key.slice(-4));
});

test('a client that knows only format 1 loses no override and widens no key', async () => {
  const { admin } = await open('client');
  await admin('POST', '/v1/import', fixture('export.ndjson'));
  const put = (await admin('PUT', '/v1/consumers/acme', { plan: 'standard' })).json();
  expect(put.overrides).toEqual([{ name: 'month', limit: 3 }]);
  const rotation = { authenticator: 'keys', overlap: '1h' };
  expect((await admin('POST', '/v1/consumers/acme/keys', rotation)).statusCode).toBe(409);
  const rotated = await admin('POST', '/v1/consumers/acme/keys', { ...rotation, replaces: put.apiKeys[1].id });
  expect(rotated.json()).toMatchObject({ name: 'dashboard', scopes: ['read'] });
});
