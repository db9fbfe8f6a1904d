import { connect, createServer } from 'node:net';
import { expect, test } from 'vitest';
import { eventually, listen, resource, startCluster, startRedis, startTollgate } from '../../support/index.js';
import type { RedisServer, Tollgate } from '../../support/index.js';

const limits = [{ name: 'hour', key: 'request.path', limit: 2, window: '1h' }];
const config = [resource('AdmissionPolicy', 'api', { authenticators: ['anonymous'], quota: { limits } })];
const PATHS = Array.from({ length: 20 }, (_, i) => `/${i}`);

const start = (redis: string, waitForReady = true) => startTollgate({ config, redis, waitForReady });
const logged = (tollgate: Tollgate, text: string) => eventually(() => expect(tollgate.process.stdout).toContain(text));

/** Each replica asks for each path three times, all paths at once. The limits are worth 40. */
async function admittedBy(replicas: Tollgate[], paths = PATHS) {
  let admitted = 0;
  for (const replica of [...replicas, ...replicas, ...replicas]) {
    const answers = await Promise.all(paths.map((path) => replica.check(path)));
    admitted += answers.filter(({ status }) => status === 200).length;
  }
  return admitted;
}

/** A proxy that alters the server's replies. The two texts must have one length. */
async function disguise({ port }: RedisServer, text: RegExp, replacement: (found: string) => string) {
  const proxy = await listen(
    createServer((client) => {
      const server = connect(port, '127.0.0.1');
      client.pipe(server);
      server.on('data', (data) => client.write(data.toString('latin1').replace(text, replacement), 'latin1'));
      client.on('error', () => {}).on('close', () => server.destroy());
      server.on('error', () => {}).on('close', () => client.destroy());
    }),
  );
  return `redis://127.0.0.1:${proxy.port}`;
}

const asStandalone = (server: RedisServer) => disguise(server, /_mode:cluster/, () => '_mode:proxied');

async function startLoneNode() {
  const node = await startRedis({ config: ['cluster-enabled yes'] });
  await node.client.call('CLUSTER', 'ADDSLOTSRANGE', 0, 16_383);
  await eventually(async () => expect(await node.client.cluster('INFO')).toContain('cluster_state:ok'));
  return node;
}

test('redis:// to one node of a Cluster counts exactly, also when that node is down at the start', async () => {
  const cluster = await startCluster();
  // With this node a replica gets ready whatever it takes the server for.
  const node = await cluster.masterOf('{records}');
  const first = await start(node.url);
  await node.stop();
  const second = await start(node.url, false);
  await logged(second, 'ECONNREFUSED');
  await node.restart();
  await eventually(async () => expect(await node.client.cluster('INFO')).toContain('cluster_state:ok'));
  await second.waitForReady();
  for (const replica of [first, second])
    await eventually(async () => (await replica.metric('tollgate_store_up')) === 1);
  expect(await admittedBy([first, second])).toBe(40);
  await logged(second, 'Redis is a Cluster');

  // Where INFO does not tell, the first redirection does.
  const third = await start(await asStandalone(cluster.masters.find((master) => master !== node)!));
  await logged(third, 'Redis is a Cluster');
  await eventually(async () => (await third.metric('tollgate_store_up')) === 1);
  expect(await admittedBy([third])).toBe(0);

  await logged(await start(`${node.url}/3`, false), 'a Cluster has only database 0');
  await cluster.stop();
});

test('a Cluster of one node, or one behind a proxy, gets a script for each slot', async () => {
  const node = await startLoneNode();
  const [direct, proxied] = [await start(node.url), await start(await asStandalone(node))];
  expect(await admittedBy([direct])).toBe(40);
  expect(direct.process.stdout).not.toContain('CROSSSLOT');

  await eventually(async () => {
    await Promise.all(PATHS.map((path) => proxied.check(`/other${path}`)));
    expect(proxied.process.stdout).toContain('Redis is a Cluster');
  });
  await eventually(async () => (await proxied.metric('tollgate_store_up')) === 1);
  expect(await admittedBy([proxied])).toBe(0);
});

test('a URL of the wrong kind is named, with the one to write', async () => {
  const plain = await startRedis({ password: 'hunter2' });
  const sentinel = await startRedis({
    args: ['--sentinel'],
    config: [`sentinel monitor main 127.0.0.1 ${plain.port} 1`],
  });
  const [open, secure] = [await startRedis(), await startRedis({ tls: true })];
  const at = ({ port }: RedisServer) => `127.0.0.1:${port}`;
  for (const [url, advice] of [
    [`redis://:hunter2@${at(sentinel)}`, `is a Sentinel: write redis+sentinel://${at(sentinel)}/main`],
    [`redis+cluster://${at(sentinel)}`, `is a Sentinel: write redis+sentinel://${at(sentinel)}/NAME`],
    [`redis+sentinel://${at(sentinel)}/mian`, 'watch no master named \\"mian'],
    [`redis+sentinel://${at(open)}/main`, `is no Sentinel: write redis://${at(open)}`],
    [`redis+cluster://:hunter2@${at(plain)}`, `is no Cluster: write redis://${at(plain)}`],
    [`redis://${at(secure)}`, 'write rediss in place of redis'],
    [`rediss://${at(open)}`, 'write redis in place of rediss'],
  ] as const) {
    const tollgate = await start(url, false);
    await logged(tollgate, advice);
    await logged(tollgate, 'listening');
    expect(await tollgate.metric('tollgate_store_up')).toBe(0);
    expect(tollgate.process.stdout).not.toContain('hunter2');
    await tollgate.kill();
  }
}, 90_000);

test('a Redis that is too old is named, and still used for what it can do', async () => {
  const url = await disguise(await startRedis(), /(?<=redis_version:)\S+/, (found) => '6.0.9'.padEnd(found.length));
  const tollgate = await start(url);
  await logged(tollgate, 'Redis 6.0.9 is older than 6.2');
  expect(await admittedBy([tollgate])).toBe(40);
});
