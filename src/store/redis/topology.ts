import calculateSlot from 'cluster-key-slot';
import { Cluster, Redis, type RedisOptions } from 'ioredis';
import { itemAt } from '../../common/collections.js';
import { messageOf } from '../../common/errors.js';
import {
  directConnector,
  failedCommandOf,
  lastNodeErrorOf,
  natMapWithTls,
  replaceSeeds,
  sentinelConnector,
} from './ioredis-internals.js';
import type { RedisAddress } from './redis-url.js';
import { Sockets, type TlsFiles } from './sockets.js';

export interface RedisConnection extends RedisAddress {
  readonly sentinelUsername?: string;
  readonly sentinelPassword?: string;
  readonly tlsOptions?: TlsFiles;
}

export interface TopologyEvents {
  onReady(): void;
  onClosed(shard: string): void;
  onError(cause: string, shard: string | undefined): void;
}

/** `slotted` is one server that takes the keys of only one hash slot in a script, as a Cluster's proxy does. */
export type Layout = RedisAddress['topology'] | 'slotted';

/** Hides whether there is one master or many. */
export interface Topology {
  readonly client: Redis | Cluster;
  partitionOf(hashTag: string): number;
  /** The name of the master that serves a partition, if it is known. */
  shardOf(partition: number): string | undefined;
  /** Each master, with its connection if it has one. */
  shards(): Map<string, Redis | undefined>;
  /** Looks for the masters afresh, where a new connection would not do so by itself. */
  rediscover?(): void;
}

const reconnectDelayMs = (attempt: number): number => Math.min(attempt * 50, 250) + Math.floor(Math.random() * 50);

function nodeOptions({ username, password, tls, tlsOptions }: RedisConnection): RedisOptions {
  return {
    username,
    password,
    tls: tls ? { ...tlsOptions } : undefined,
    // Every server and proxy speaks RESP2, and Tollgate needs nothing newer.
    protocol: 2,
    // A charge that is resent may run twice.
    autoResendUnfulfilledCommands: false,
    connectTimeout: 2000,
    disconnectTimeout: 100,
    maxLoadingRetryTime: 250,
  };
}

/** Explains why no sentinel or Cluster seed named a master. */
function discoveryFailure(sockets: Sockets, lastCause: string): string {
  const causes = sockets.takeFailures();
  if (causes.length === 0 || !lastCause.startsWith('Connection is closed')) causes.push(lastCause);
  return [...new Set(causes)].join('; ');
}

function sentinelOptions(connection: RedisConnection, sockets: Sockets): RedisOptions {
  const { hosts, masterName, sentinelUsername, sentinelPassword, tls, tlsOptions } = connection;
  return {
    Connector: sentinelConnector(directConnector((server) => sockets.open(server))),
    natMap: natMapWithTls((host) => sockets.tlsIdentity(host)),
    sentinels: [...hosts],
    name: masterName,
    sentinelUsername,
    sentinelPassword,
    enableTLSForSentinelMode: tls,
    sentinelTLS: tls ? { ...tlsOptions } : undefined,
    // Without the failover detector, a master that froze or was demoted would keep its clients.
    failoverDetector: true,
    sentinelCommandTimeout: 500,
    sentinelRetryStrategy: reconnectDelayMs,
    sentinelReconnectStrategy: () => 1000,
  };
}

function singleMaster(connection: RedisConnection, layout: Layout, events: TopologyEvents): Topology {
  const sockets = new Sockets(connection);
  const { host, port } = itemAt(connection.hosts, 0);
  const shard = connection.masterName ?? `${host}:${port}`;
  const client = new Redis({
    ...nodeOptions(connection),
    ...(layout === 'sentinel'
      ? sentinelOptions(connection, sockets)
      : { Connector: directConnector((server) => sockets.open(server)), host, port }),
    db: connection.database,
    // A queued charge would run after its request had been answered.
    enableOfflineQueue: false,
    retryStrategy: reconnectDelayMs,
  });
  client.on('ready', () => events.onReady());
  client.on('close', () => events.onClosed(shard));
  let sentinelCause = '';
  client.on('sentinelError', ({ message }: Error) => {
    sentinelCause = /No such master|invalid reply: null/.test(message)
      ? `the sentinels watch no master named "${shard}"`
      : message.replace(/^failed to connect to sentinel \S+ because /, '');
  });
  client.on('error', (error: Error) => {
    const cause = messageOf(error);
    events.onError(cause.startsWith('All sentinels') ? discoveryFailure(sockets, sentinelCause) : cause, shard);
    // After a failed SELECT, ioredis would carry on in database 0, among another application's keys.
    if (failedCommandOf(error) === 'select') client.disconnect(true);
  });
  const partitionOf = layout === 'slotted' ? (hashTag: string): number => calculateSlot(hashTag) : (): number => 0;
  return { client, partitionOf, shardOf: () => shard, shards: () => new Map([[shard, client]]) };
}

function cluster(connection: RedisConnection, events: TopologyEvents): Topology {
  const sockets = new Sockets(connection);
  const client = new Cluster([...connection.hosts], {
    redisOptions: { ...nodeOptions(connection), Connector: directConnector((server) => sockets.open(server)) },
    // Certificates name hosts, not the addresses that ioredis would resolve them to.
    dnsLookup: (host, callback) => callback(null, host),
    enableOfflineQueue: false,
    clusterRetryStrategy: reconnectDelayMs,
    // The ready check asks one master at random, and would wait for ever on a frozen one. `Masters` probes each anyway.
    enableReadyCheck: false,
    // After a closed connection nobody knows whether the script ran, so it is not sent again.
    retryDelayOnFailover: 0,
    retryDelayOnClusterDown: 0,
    retryDelayOnTryAgain: 5,
    slotsRefreshInterval: 1000,
    slotsRefreshTimeout: 500,
  });
  const nameOf = (node: Redis): string => `${node.options.host}:${node.options.port}`;
  let masters = new Set<string>();
  client.on('refresh', () => (masters = new Set(client.slots.map((nodes) => nodes[0] ?? '').filter(Boolean))));
  client.on('ready', () => events.onReady());
  // Each node's own errors are used, because the client's 'node error' also fires when the list of slots comes late,
  // which a stall of this process can cause.
  client.on('+node', (node: Redis) => {
    node.on('error', (error: Error) => events.onError(messageOf(error), nameOf(node)));
    node.once('close', () => events.onClosed(nameOf(node)));
  });
  client.on('error', (error: Error) =>
    events.onError(discoveryFailure(sockets, messageOf(lastNodeErrorOf(error) ?? error)), undefined),
  );
  return {
    client,
    partitionOf: (hashTag) => calculateSlot(hashTag),
    shardOf: (partition) => client.slots[partition]?.[0],
    shards() {
      const nodes = new Map(client.nodes('all').map((node) => [nameOf(node), node]));
      return new Map(Array.from(masters, (name) => [name, client.status === 'ready' ? nodes.get(name) : undefined]));
    },
    // ioredis returns to its seeds only when every connection has ended. It never opens its connections to replicas, so
    // those never end, and the client has to be disconnected here.
    rediscover() {
      if (client.status !== 'ready') return;
      client.refreshSlotsCache((error) => {
        if (!error || client.status !== 'ready') return;
        // The known nodes become seeds too, because they may come back while the configured seeds are gone for good.
        const known = client.nodes('all').map(({ options: { host, port } }) => ({ host, port }));
        replaceSeeds(client, [...connection.hosts, ...known]);
        client.disconnect(true);
      });
    },
  };
}

export function connect(connection: RedisConnection, layout: Layout, events: TopologyEvents): Topology {
  return layout === 'cluster' ? cluster(connection, events) : singleMaster(connection, layout, events);
}
