import { afterEach, beforeAll, expect, test } from 'vitest';
import { audit } from '../audit.js';
import {
  codesOf,
  FULL_CYCLE,
  logFromNow,
  msUntilNormal,
  NORMAL,
  untilStoreUp,
  WITHOUT_REDIS,
  WITHOUT_WRITES,
} from '../redis-support.js';
import { singleUseToken, startTraffic, startTrafficStack, type Kind, type Traffic } from '../traffic.js';
import {
  eventually,
  patientEnvoy,
  startRedis,
  startTcpProxy,
  type RedisServer,
  type Stack,
  type TcpProxy,
} from '../../support/index.js';

// These tests hold what is answered and charged. How soon is held by test/faults, which needs a quiet machine.
let redis: RedisServer, link: TcpProxy, stack: Stack, traffic: Traffic;
beforeAll(async () => {
  redis = await startRedis();
  link = await startTcpProxy(redis);
  stack = await startTrafficStack({ redis: link, envoy: { edit: patientEnvoy } });
});
afterEach(() => traffic.stop());

async function start(kinds?: Kind[]) {
  await untilStoreUp(stack, 1);
  traffic = await startTraffic(stack, { perSecond: 200, kinds });
}

test('cut off from Redis, each limit follows its onStoreFailure and the probes stay up, until it is back', async () => {
  await start();
  const logged = logFromNow(stack.tollgate);
  link.cut();
  await untilStoreUp(stack, 0);
  expect(codesOf(await traffic.next(2 * FULL_CYCLE))).toEqual(WITHOUT_REDIS);
  expect([await stack.tollgate.probe('/livez'), await stack.tollgate.probe('/readyz')]).toEqual([200, 200]);

  link.restore();
  await untilStoreUp(stack, 1);
  expect(codesOf(await traffic.next(FULL_CYCLE))).toEqual(NORMAL);
  expect(logged().join('\n')).toMatch(/Redis is unreachable: .*Redis is reachable/s);
  await audit(await traffic.stop(), redis.client, { outages: 1 });
});

test('flushing the scripts, again and again, changes no answer and no charge', async () => {
  await start();
  for (let flushes = 0; flushes < 8; flushes++) {
    await redis.client.script('FLUSH');
    await traffic.next(14);
  }
  const record = await traffic.stop();
  expect(codesOf(record)).toEqual(NORMAL);
  await audit(record, redis.client);
});

test('a Redis that restarts empty is used again, and has lost stored keys and spent tokens', async () => {
  await start();
  const spent = traffic.record.find(({ kind, status }) => kind === 'once' && status === 200)!;
  await redis.kill();
  await untilStoreUp(stack, 0);
  await redis.restart();
  await untilStoreUp(stack, 1);
  await eventually(async () =>
    expect(codesOf(await traffic.next(FULL_CYCLE))).toEqual({ ...NORMAL, key: ['invalid_token'] }),
  );
  await audit(await traffic.stop(), redis.client, { outages: 1, losses: 1 });
  expect([await present(spent.caller), await present(spent.caller)]).toEqual([200, 401]);
});

async function present(tokenId: string): Promise<number> {
  const how = { token: await singleUseToken(tokenId), headers: { 'x-entry': tokenId } };
  return (await stack.request('/traffic/once', how)).status;
}

test.each(['deny', 'once'] as const)('a %s request whose reply is lost is charged once', async (kind) => {
  await start([kind]);
  link.dropReplies();
  const keys = await redis.client.dbsize();
  await eventually(async () => (await redis.client.dbsize()) > keys, { what: 'a script to run', intervalMs: 5 });
  // Back at once, so that a script sent again would still be within its deadline.
  link.cut();
  link.restore();
  await msUntilNormal(traffic);

  const { refusedCharged } = await audit(await traffic.stop(), redis.client);
  expect(codesOf(refusedCharged)).toEqual({ [kind]: ['unavailable'] });
  if (kind === 'once') for (const { caller } of refusedCharged) expect(await present(caller)).toBe(401);
});

test('scripts that reach Redis after their deadline charge nothing', async () => {
  await start(['deny', 'once']);
  link.holdRequests();
  const held = (await traffic.next(20)).map(({ id }) => id);
  const scriptsRun = async () => Number(/evalsha:calls=(\d+)/.exec(await redis.client.info('commandstats'))![1]);
  await untilStoreUp(stack, 0);
  const before = await scriptsRun();
  link.restore();
  await eventually(async () => (await scriptsRun()) > before + 1);
  await msUntilNormal(traffic);

  const { charged } = await audit(await traffic.stop(), redis.client);
  expect(charged.filter(({ id }) => held.includes(id))).toEqual([]);
});

test.each([
  ['OOM', 'maxmemory', 'out_of_memory'],
  ['NOREPLICAS', 'min-replicas-to-write', 'write_refused'],
])('a Redis that answers %s is named in the log and the metrics, and still read', async (error, setting, cause) => {
  await start();
  const failures = () => stack.tollgate.metric('tollgate_store_failures_total', { cause });
  const [before, logged] = [await failures(), logFromNow(stack.tollgate)];
  await redis.client.config('SET', setting, 1);
  await untilStoreUp(stack, 0);
  expect(codesOf(await traffic.next(2 * FULL_CYCLE))).toEqual(WITHOUT_WRITES);
  expect(await failures()).toBeGreaterThan(before);

  await redis.client.config('SET', setting, 0);
  await untilStoreUp(stack, 1);
  expect(codesOf(await traffic.next(FULL_CYCLE))).toEqual(NORMAL);
  expect(logged().filter((line) => line.includes('Redis'))).toEqual([
    expect.stringContaining(`Redis refuses writes: ${error}`),
    'Redis takes writes again',
  ]);
  await audit(await traffic.stop(), redis.client, { outages: 1 });
});
