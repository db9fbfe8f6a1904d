import { Cluster } from 'ioredis';
import { eventually, inParallel } from '../async.js';
import { replicaInSync } from './sentinel.js';
import { certificatesFor, managed, redisUrl, startRedis, type RedisServer, type RedisServerOptions } from './server.js';

export interface ClusterOptions extends RedisServerOptions {
  /** Gives each master a replica: `replicas[i]` follows `masters[i]`. */
  replicas?: boolean;
  nodeTimeoutMs?: number;
}

export type RedisCluster = Awaited<ReturnType<typeof startCluster>>;

const MASTERS = 3;
const SLOTS = 16_384;

/** Starts a Redis Cluster of three masters that share the hash slots evenly. */
export async function startCluster(options: ClusterOptions = {}) {
  // A short timeout makes failover quick. With no replica to fail over to, it could only cause false alarms.
  const { nodeTimeoutMs = options.replicas ? 1500 : 15_000 } = options;
  const tls = await certificatesFor(options.tls);
  const config = [
    'cluster-enabled yes',
    `cluster-node-timeout ${nodeTimeoutMs}`,
    'cluster-replica-validity-factor 0',
    'repl-ping-replica-period 1', // A replica is left out of CLUSTER SLOTS until it has replicated something.
    ...(options.config ?? []),
  ];
  const nodes = await inParallel(MASTERS * (options.replicas ? 2 : 1), 3, () =>
    startRedis({ ...options, tls, config }),
  );
  const [masters, replicas] = [nodes.slice(0, MASTERS), nodes.slice(MASTERS)];
  const cluster = (node: RedisServer, ...args: (string | number)[]) => node.client.call('CLUSTER', ...args);

  const boundary = (index: number) => Math.floor((SLOTS * index) / MASTERS);
  for (const [index, master] of masters.entries()) {
    await cluster(master, 'SET-CONFIG-EPOCH', index + 1);
    await cluster(master, 'ADDSLOTSRANGE', boundary(index), boundary(index + 1) - 1);
  }
  for (const [index, node] of nodes.entries()) {
    for (const other of nodes.slice(0, index)) await cluster(node, 'MEET', '127.0.0.1', other.port);
  }
  for (const [index, replica] of replicas.entries()) {
    const masterId = String(await cluster(masters[index]!, 'MYID'));
    await eventually(() => cluster(replica, 'REPLICATE', masterId), { what: 'a replica to meet its master' });
  }
  await Promise.all(replicas.map(replicaInSync));

  async function isSettled(node: RedisServer) {
    const knownReplicas = String(await cluster(node, 'NODES')).match(/\bslave\b/g) ?? [];
    const info = String(await cluster(node, 'INFO'));
    return knownReplicas.length === replicas.length && info.includes('cluster_state:ok');
  }
  for (const node of nodes) await eventually(() => isSettled(node), { what: 'the cluster to form' });

  const { connection } = nodes[0]!;
  const ports = masters.map(({ port }) => port);
  const seeds = ports.map((port) => ({ host: '127.0.0.1', port }));
  const client = managed(new Cluster(seeds, { redisOptions: connection, lazyConnect: true }));
  return {
    url: redisUrl('+cluster', ports, connection),
    client,
    certificates: tls,
    /** The servers that were masters at the start. After a failover, ask `masterOf`. */
    masters,
    replicas,
    /** Gives the master that now holds `key`, according to the node `asked`. */
    async masterOf(key: string, asked = nodes.find((node) => node.isRunning())!): Promise<RedisServer> {
      const slot = Number(await cluster(asked, 'KEYSLOT', key));
      const ranges = (await cluster(asked, 'SLOTS')) as [number, number, [string, number]][];
      const [, , [, port]] = ranges.find(([first, last]) => first <= slot && slot <= last)!;
      return nodes.find((node) => node.port === port)!;
    },
    async stop() {
      client.disconnect();
      await Promise.all(nodes.map((node) => node.kill()));
    },
  };
}
