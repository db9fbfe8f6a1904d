import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { silentLog } from '../../../src/common/log.js';
import { createRedisStore } from '../../../src/store/redis/redis-store.js';
import { parseRedisUrl } from '../../../src/store/redis/redis-url.js';
import type { RedisConnection } from '../../../src/store/redis/topology.js';
import { openRig, policy, SETTLE } from '../quota/rig.js';
import {
  eventually,
  makeCertificates,
  onCleanup,
  repoPath,
  startCluster,
  startRedis,
  startSentinel,
} from '../../support/index.js';
import { openRedisStore } from './stores.js';

const tls = await makeCertificates();
const tlsOptions = { ca: tls.ca.cert };
const user = { name: 'tollgate', password: 'p@ss/w:rd %' };
const CONFIG = [policy([{ name: 'main', limit: 2, window: '1m', settle: SETTLE, onStoreFailure: 'Deny' }])];

async function connect(url: string, extra: Partial<RedisConnection> = {}, prefix?: string) {
  return openRig(CONFIG, await openRedisStore(url, { connection: { ...parseRedisUrl(url), ...extra }, prefix }));
}

/** What the log says of a store that cannot connect. */
async function complaintOf(url: string, extra: Partial<RedisConnection>, expected: RegExp) {
  const lines: string[] = [];
  const log = { ...silentLog, error: (fields: object) => void lines.push(JSON.stringify(fields)) };
  const store = createRedisStore({
    connection: { ...parseRedisUrl(url), ...extra },
    prefix: 'p',
    timeoutMs: 2000,
    log,
  });
  onCleanup(() => store.close());
  await eventually(() => expect(lines.join()).toMatch(expected));
  await eventually(() => !store.isUp());
  store.close();
  return lines.join();
}

test('Sentinel works over TLS, with an ACL user, a password of its own and a database number', async () => {
  const group = await startSentinel({ tls, user, sentinelPassword: 'watch', downAfterMs: 60_000 });
  const rig = await connect(`${group.url}/2`, { tlsOptions, sentinelPassword: 'watch' });
  expect(await rig.statuses(3)).toEqual([200, 200, 429]);
  expect((await group.master.client.info('keyspace')).match(/db\d+/g)).toEqual(['db2']);
  await complaintOf(group.url, { tlsOptions, sentinelPassword: 'wrong' }, /WRONGPASS/);
  rig.store.close();
  await group.stop();
});

test("Cluster works over TLS with the documented ACL, spreads callers, and keeps a caller's keys together", async () => {
  const rules = /^ACL SETUSER tollgate on >\S+ (.*)$/m.exec(readFileSync(repoPath('docs/redis.md'), 'utf8'))![1]!;
  const cluster = await startCluster({ tls, user: { name: 'root', password: 'root' } });
  for (const { client } of cluster.masters)
    await client.call('ACL', 'SETUSER', 'app', 'on', '>app', ...rules.split(' '));
  const rig = await connect(cluster.url, { tlsOptions, username: 'app', password: 'app' }, 'tollgate');
  const algorithms = ['SlidingWindow', 'TokenBucket', 'FixedWindow'];
  rig.reload([
    policy(algorithms.map((algorithm, i) => ({ name: `l${i}`, algorithm, limit: 9, window: '1m', settle: SETTLE }))),
  ]);
  const replies = await Promise.all(
    Array.from({ length: 150 }, (_, i) => rig.call({ claims: { sub: `caller-${i}` } })),
  );

  for (const { client } of cluster.masters) {
    const counters = (await client.keys('*')).filter((key) => !key.includes('{records}'));
    const callers = new Set(counters.map((key) => /{.*}/.exec(key)![0]));
    expect(callers.size).toBeGreaterThan(30);
    expect(counters).toHaveLength(callers.size * 3);
  }
  expect(await rig.settle(replies[0]!.ticket, 503)).toMatchObject(Array(3).fill({ delta: -1 }));
  for (const { client } of cluster.masters)
    expect(JSON.stringify(await client.call('ACL', 'LOG'))).not.toMatch(/"(key|lua)"/);
  rig.store.close();
  await cluster.stop();
});

test('a certificate that is not trusted and a wrong password are named, and the password is not', async () => {
  const { url } = await startRedis({ tls, user });
  expect(await (await connect(url, { tlsOptions })).statuses(3)).toEqual([200, 200, 429]);
  await complaintOf(url, {}, /certificate/);
  expect(await complaintOf(url, { tlsOptions, password: 'hunter2' }, /WRONGPASS/)).not.toContain('hunter2');
});

test('prefixes and database numbers keep installations apart, and a missing database is never replaced by 0', async () => {
  const { url, client } = await startRedis({ password: 'secret' });
  await complaintOf(`${url}/99`, {}, /DB index/);
  expect(await client.dbsize()).toBe(0);
  const rigs = [await connect(url, {}, 'one'), await connect(url, {}, 'two'), await connect(`${url}/5`, {}, 'one')];
  const { ticket } = await rigs[0]!.call({ cost: 2 });
  for (const other of rigs.slice(1)) {
    expect(await other.statuses(3)).toEqual([200, 200, 429]);
    expect(await other.settle(ticket, 503)).toEqual([{ result: 'invalid_ticket' }]);
  }
  expect(await (await connect(url, {}, 'one')).statuses(1)).toEqual([429]);
  expect(new Set((await client.keys('*')).map((key) => key.split(':')[0]))).toEqual(new Set(['one', 'two']));
});

test('a server that has forgotten the scripts is sent them again, and charges once', async () => {
  const { url, client } = await startRedis();
  const rig = await connect(url);
  await rig.call();
  await client.script('FLUSH');
  expect(await rig.statuses(2)).toEqual([200, 429]);
});
