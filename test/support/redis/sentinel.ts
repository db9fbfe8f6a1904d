import { Redis } from 'ioredis';
import { eventually, inParallel } from '../async.js';
import { certificatesFor, managed, redisUrl, startRedis, type RedisServer, type RedisServerOptions } from './server.js';

export interface SentinelOptions extends RedisServerOptions {
  /** The sentinels' own password; `password` and `user` are the data servers'. */
  sentinelPassword?: string;
  downAfterMs?: number;
}

export type RedisSentinel = Awaited<ReturnType<typeof startSentinel>>;

const NAME = 'tollgate';

export function replicaInSync(replica: RedisServer): Promise<unknown> {
  const inSync = async () => (await replica.client.info('replication')).includes('master_link_status:up');
  return eventually(inSync, { what: 'a replica to catch up' });
}

/** Starts a master, its replica and three sentinels, and waits until they can fail over. */
export async function startSentinel(options: SentinelOptions = {}) {
  const { sentinelPassword, downAfterMs = 1000, tool } = options;
  const tls = await certificatesFor(options.tls);
  const master = await startRedis({ ...options, tls });
  const replicaOf = `replicaof 127.0.0.1 ${master.port}`;
  const replica = await startRedis({ ...options, tls, config: [...(options.config ?? []), replicaOf] });
  await replicaInSync(replica);

  const { username, password } = master.connection;
  const config = [
    `sentinel monitor ${NAME} 127.0.0.1 ${master.port} 2`,
    `sentinel down-after-milliseconds ${NAME} ${downAfterMs}`,
    `sentinel failover-timeout ${NAME} 3000`,
    username ? `sentinel auth-user ${NAME} ${username}` : '',
    password ? `sentinel auth-pass ${NAME} ${JSON.stringify(password)}` : '',
  ];
  const sentinels = await inParallel(3, 3, () =>
    startRedis({ tool, tls, config, password: sentinelPassword, args: ['--sentinel'] }),
  );
  const knowsEveryone = async ({ client }: RedisServer) =>
    (await client.info('sentinel')).includes('slaves=1,sentinels=3');
  for (const sentinel of sentinels) await eventually(() => knowsEveryone(sentinel), { what: 'the sentinels to meet' });

  const ports = sentinels.map(({ port }) => port);
  const servers = [master, replica];
  const client = new Redis({
    ...master.connection,
    name: NAME,
    sentinels: ports.map((port) => ({ host: '127.0.0.1', port })),
    sentinelPassword,
    sentinelTLS: master.connection.tls,
    enableTLSForSentinelMode: Boolean(tls),
    failoverDetector: true,
    lazyConnect: true,
  });
  return {
    name: NAME,
    url: `${redisUrl('+sentinel', ports, master.connection)}/${NAME}`,
    client: managed(client),
    certificates: tls,
    /** The server that was the master at the start. After a failover, ask `currentMaster`. */
    master,
    replica,
    sentinels,
    async currentMaster(): Promise<RedisServer> {
      const asked = sentinels.find((sentinel) => sentinel.isRunning())!;
      const [, port] = (await asked.client.call('SENTINEL', 'get-master-addr-by-name', NAME)) as string[];
      return servers.find((server) => server.port === Number(port))!;
    },
    async stop() {
      client.disconnect();
      await Promise.all([...sentinels, ...servers].map((server) => server.kill()));
    },
  };
}
