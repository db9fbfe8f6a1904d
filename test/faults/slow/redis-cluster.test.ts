import { setTimeout as sleep } from 'node:timers/promises';
import calculateSlot from 'cluster-key-slot';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { silentLog } from '../../../src/common/log.js';
import { createRedisStore } from '../../../src/store/redis/redis-store.js';
import { parseRedisUrl } from '../../../src/store/redis/redis-url.js';
import {
  eventually,
  inParallel,
  onCleanup,
  patientEnvoy,
  startCluster,
  startTcpProxy,
  stopAll,
  type RedisCluster,
  type RedisServer,
  type Stack,
  type TcpProxy,
} from '../../support/index.js';
import { audit } from '../audit.js';
import {
  codesOf,
  expectStallToPass,
  FULL_CYCLE,
  logFromNow,
  msUntilNormal,
  NORMAL,
  untilStoreUp,
} from '../redis-support.js';
import { startTraffic, startTrafficStack } from '../traffic.js';

const command = (node: RedisServer, ...args: (string | number)[]) => node.client.call('CLUSTER', ...args);
const clientsOf = (nodes: RedisServer[]) => nodes.map(({ client }) => client);

describe('three masters', () => {
  let cluster: RedisCluster, links: TcpProxy[], stack: Stack;
  beforeAll(async () => {
    cluster = await startCluster();
    links = await Promise.all(cluster.masters.map((master) => startTcpProxy(master)));
    for (const [i, { client }] of cluster.masters.entries())
      await client.config('SET', 'cluster-announce-port', links[i].port);
    for (const master of cluster.masters) {
      const announced = async () => ((await command(master, 'SLOTS')) as any[]).map(([, , [, port]]) => port);
      await eventually(async () => expect(await announced()).toEqual(links.map(({ port }) => port)));
    }
    const redis = `redis+cluster://127.0.0.1:${links[0].port}`;
    stack = await startTrafficStack({ redis, args: ['--store-timeout', '1s'], envoy: { edit: patientEnvoy } });
    await untilStoreUp(stack, 1);
  });
  afterAll(stopAll);

  test('a stall of our own, while we ask for the slots, is not held against Redis', async () => {
    const traffic = await startTraffic(stack);
    await expectStallToPass(stack, traffic, (stop) => {
      let stopped = false;
      const stopOnce = () => stopped || ((stopped = true), stop());
      return Promise.race(links.map((link) => link.whenSent('SLOTS', stopOnce)));
    });
    await audit(await traffic.stop(), clientsOf(cluster.masters));
  });

  test('a request whose reply is lost is charged once', async () => {
    const traffic = await startTraffic(stack, { kinds: ['key', 'once'] });
    const [{ client }] = cluster.masters;
    links[0].dropReplies();
    const keys = await client.dbsize();
    await eventually(async () => (await client.dbsize()) > keys + 2, { what: 'scripts to run', intervalMs: 5 });
    links[0].cut();
    links[0].restore();
    expect(await msUntilNormal(traffic)).toBeLessThan(2000);
    await audit(await traffic.stop(), clientsOf(cluster.masters), { outages: 1 });
  });

  test('moving the slots that are in use changes no answer and no charge', async () => {
    const [target, ...sources] = cluster.masters;
    const targetId = String(await command(target, 'MYID'));
    const seen = new Set((await Promise.all(sources.map(({ client }) => client.keys('*')))).flat());
    seen.forEach((key) => key.includes('{records}') && seen.delete(key));

    async function moveNewSlots(source: RedisServer) {
      const keys = (await source.client.keys('*')).filter((key) => !seen.has(key));
      const slots = [...new Set(keys.map((key) => calculateSlot(key)))];
      const sourceId = String(await command(source, 'MYID'));
      for (const slot of slots) {
        await command(target, 'SETSLOT', slot, 'IMPORTING', sourceId);
        await command(source, 'SETSLOT', slot, 'MIGRATING', targetId);
        const own = (await command(source, 'GETKEYSINSLOT', slot, 100)) as string[];
        await source.client.call('MIGRATE', '127.0.0.1', target.port, '', 0, 5000, 'KEYS', ...own);
      }
      await sleep(150);
      for (const slot of slots) {
        for (const node of [target, ...sources]) await command(node, 'SETSLOT', slot, 'NODE', targetId);
      }
    }

    const [traffic, logged] = [await startTraffic(stack), logFromNow(stack.tollgate)];
    const redirections = async () =>
      (await Promise.all(sources.map(({ client }) => client.info('errorstats')))).join().match(/ASK|MOVED/g) ?? [];
    for (const { client } of sources) await client.config('RESETSTAT');
    await eventually(async () => {
      for (const source of sources) await moveNewSlots(source);
      expect(new Set(await redirections())).toEqual(new Set(['ASK', 'MOVED']));
      expect(traffic.record.length).toBeGreaterThan(2 * FULL_CYCLE);
    });
    const record = await traffic.stop();
    expect(codesOf(record), logged().join('\n')).toEqual(NORMAL);
    await audit(record, clientsOf(cluster.masters));
  });

  // ioredis picks a master at random for its own questions, so one store alone could be lucky.
  test('a store that is opened while two masters are frozen reaches the third', async () => {
    const records = await Promise.all(cluster.masters.map(({ client }) => client.keys('*{records}*')));
    const alive = cluster.masters[records.findIndex((keys) => keys.length > 0)];
    for (const master of cluster.masters) if (master !== alive) await master.freeze();
    const connection = parseRedisUrl(`redis+cluster://127.0.0.1:${alive.port}`);
    const reachesRecords = async () => {
      const store = createRedisStore({ connection, prefix: 'tollgate', timeoutMs: 500, log: silentLog });
      onCleanup(() => store.close());
      await eventually(() => store.records.list('consumers', undefined, 1), { timeoutMs: 5000 });
    };
    await inParallel(8, 8, reachesRecords);
  });
});

describe('three masters with replicas', () => {
  let cluster: RedisCluster, stack: Stack;
  const seed = { port: 0 };
  beforeAll(async () => {
    cluster = await startCluster({ replicas: true });
    seed.port = cluster.masters[0].port;
    const redis = `redis+cluster://127.0.0.1:${(await startTcpProxy(seed)).port}`;
    stack = await startTrafficStack({ redis, args: ['--store-timeout', '300ms'] });
  });
  afterAll(stopAll);

  // The third master also holds the stored consumers.
  test.each([
    ['kill', 2],
    ['freeze', 1],
  ] as const)('after a %s of a master, its successor is in use within 5 s', async (fault, index) => {
    await untilStoreUp(stack, 1);
    const traffic = await startTraffic(stack);
    await traffic.next(FULL_CYCLE / 2);

    await cluster.masters[index][fault]();
    const successor = cluster.replicas[index];
    const takesWrites = async () =>
      (await successor.client.info('replication')).includes('role:master') &&
      String(await command(successor, 'INFO')).includes('cluster_state:ok');
    await eventually(takesWrites, { what: 'the promotion', timeoutMs: 60_000 });
    const recoveryMs = await msUntilNormal(traffic);
    console.log(`${fault}: normal after ${recoveryMs.toFixed()} ms`);
    expect(recoveryMs).toBeLessThan(5000);

    await untilStoreUp(stack, 1);
    const afterwards = await traffic.next(FULL_CYCLE);
    expect(codesOf(afterwards)).toEqual(NORMAL);
    const masters = [...cluster.masters.slice(0, index), ...cluster.replicas.slice(index)];
    const { admittedUncharged } = await audit(await traffic.stop(), clientsOf(masters), { outages: 1, losses: 1 });
    expect(admittedUncharged.filter((entry) => afterwards.includes(entry))).toEqual([]);
  });

  // As on Kubernetes, where only the Service's name outlives the pods.
  test('when all the nodes come back at other addresses, they are found within 2 s', async () => {
    const reborn = await startCluster();
    const traffic = await startTraffic(stack);
    await cluster.stop();
    await untilStoreUp(stack, 0);
    seed.port = reborn.masters[0].port;
    expect(await msUntilNormal(traffic)).toBeLessThan(2000);
    await audit(await traffic.stop(), clientsOf(reborn.masters), { outages: 1, losses: 1 });
  });
});
