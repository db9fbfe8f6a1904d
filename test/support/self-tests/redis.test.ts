// With TOLLGATE_TEST_REDIS=container, this file exercises the testcontainers path.
import { Redis } from 'ioredis';
import { expect, test } from 'vitest';
import { eventually, managed, startRedis, startTcpProxy } from '../index.js';

test('Redis keeps a value, and comes back empty on the same port after a kill', async () => {
  const redis = await startRedis({ password: 'p@ss word' });
  await redis.client.set('greeting', 'hello');
  expect(await managed(new Redis(redis.url)).get('greeting')).toBe('hello');

  await redis.kill();
  await redis.restart();
  expect(await redis.client.get('greeting')).toBeNull();
});

test('the proxy counts round trips, and holds the reply to a command that has run', async () => {
  const redis = await startRedis();
  const proxy = await startTcpProxy(redis);
  const client = managed(new Redis(proxy.url));
  await client.ping();

  proxy.resetCounts();
  await client.incr('count');
  await client.pipeline().incr('count').incr('count').exec();
  expect(proxy.roundTrips()).toBe(2);

  proxy.holdReplies();
  const reply = client.incr('count');
  await eventually(async () => (await redis.client.get('count')) === '4');
  expect(await Promise.race([reply, 'held'])).toBe('held');
  proxy.restore();
  expect(await reply).toBe(4);
});
