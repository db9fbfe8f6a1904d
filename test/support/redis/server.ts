import { join } from 'node:path';
import { Redis, type RedisOptions } from 'ioredis';
import { makeCertificates, type Certificates } from '../certificates.js';
import { onCleanup } from '../cleanup.js';
import { tempDir } from '../files.js';
import { freePort } from '../ports.js';
import type { Running } from '../process.js';
import { launch } from '../tools/find.js';

export interface RedisServerOptions {
  password?: string;
  /** An ACL user, in place of the default one. Without `rules` it may do everything. */
  user?: { name: string; password: string; rules?: string };
  /** Makes the server accept only TLS, with the given certificates or with a new private CA. */
  tls?: boolean | Certificates;
  args?: string[];
  /** Lines of the configuration file, which the server may rewrite. */
  config?: string[];
  tool?: 'redis-server' | 'valkey-server';
}

export type RedisServer = Awaited<ReturnType<typeof startRedis>>;

/** A URL in the form of Tollgate's `--redis`. */
export function redisUrl(topology: '' | '+sentinel' | '+cluster', ports: number[], options: RedisOptions): string {
  const { username = '', password, tls } = options;
  const credentials = password ? `${encodeURIComponent(username)}:${encodeURIComponent(password)}@` : '';
  return `${tls ? 'rediss' : 'redis'}${topology}://${credentials}${ports.map((port) => `127.0.0.1:${port}`).join(',')}`;
}

/** Keeps a test's own client quiet while its server is down, and closes it at the end. */
export function managed<Client extends { on(event: 'error', listener: () => void): unknown; disconnect(): void }>(
  client: Client,
): Client {
  client.on('error', () => {});
  onCleanup(() => client.disconnect());
  return client;
}

export async function certificatesFor(tls: RedisServerOptions['tls']): Promise<Certificates | undefined> {
  return tls === true ? makeCertificates() : tls || undefined;
}

function listenArgs(port: number, certificates: Certificates | undefined): string[] {
  if (!certificates) return ['--port', String(port)];
  const { ca, server } = certificates;
  return [
    ...['--port', '0', '--tls-port', String(port), '--tls-auth-clients', 'optional'],
    ...['--tls-cert-file', server.certFile, '--tls-key-file', server.keyFile, '--tls-ca-cert-file', ca.certFile],
    ...['--tls-replication', 'yes', '--tls-cluster', 'yes'],
  ];
}

function accessConfig({ password, user }: RedisServerOptions): string[] {
  if (user)
    return [
      'user default off',
      `user ${user.name} on ${JSON.stringify(`>${user.password}`)} ${user.rules ?? '~* &* +@all'}`,
      `masteruser ${user.name}`,
      `masterauth ${JSON.stringify(user.password)}`,
    ];
  return password ? ['requirepass', 'masterauth'].map((name) => `${name} ${JSON.stringify(password)}`) : [];
}

/** Starts one Redis server. It saves nothing, so a restart leaves it empty unless `args` turn on persistence. */
export async function startRedis(options: RedisServerOptions = {}) {
  const { user, password, tool = 'redis-server' } = options;
  const port = await freePort();
  const certificates = await certificatesFor(options.tls);
  const config = ['save ""', 'repl-diskless-sync-delay 0', ...accessConfig(options), ...(options.config ?? [])];
  const dir = tempDir({ 'redis.conf': config.join('\n') });
  const args = [join(dir, 'redis.conf'), '--bind', '127.0.0.1', '--dir', dir, ...listenArgs(port, certificates)];

  async function boot(): Promise<Running> {
    const server = await launch(tool, [...args, ...(options.args ?? [])]);
    await server.waitUntil('it listens', () => /ready to accept connections|Sentinel ID is/i.test(server.stdout));
    return server;
  }

  const connection = {
    username: user?.name,
    password: user?.password ?? password,
    tls: certificates && { ca: certificates.ca.cert },
  };
  const patience = { retryStrategy: () => 50, maxRetriesPerRequest: 200, lazyConnect: true };
  let server = await boot();
  return {
    port,
    url: redisUrl('', [port], connection),
    /** A client that connects at its first command, and reconnects after a restart. */
    client: managed(new Redis(port, '127.0.0.1', { ...connection, ...patience })),
    /** Credentials and TLS settings for another ioredis client. */
    connection,
    certificates,
    output: () => server.stdout,
    isRunning: () => server.running,
    stop: () => server.stop(),
    kill: () => server.kill(),
    /** Pauses the server. Its connections stay open, and nothing is answered until `thaw`. */
    freeze: () => server.signal('SIGSTOP'),
    thaw: () => server.signal('SIGCONT'),
    /** Stops the server if it is running, and starts it on the same port. */
    async restart() {
      await server.stop();
      server = await boot();
    },
  };
}

export function startValkey(options: RedisServerOptions = {}): Promise<RedisServer> {
  return startRedis({ ...options, tool: 'valkey-server' });
}
