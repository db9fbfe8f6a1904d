import { once } from 'node:events';
import { createConnection, createServer, type AddressInfo, type Socket } from 'node:net';
import tls from 'node:tls';
import { Cluster, Redis } from 'ioredis';
import { expect, onTestFinished, test, vi } from 'vitest';
import {
  directConnector,
  failedCommandOf,
  lastNodeErrorOf,
  natMapWithTls,
  replaceSeeds,
  saysNeverSent,
  sentinelConnector,
} from '../../../src/store/redis/ioredis-internals.js';

const host = '127.0.0.1';
const QUIET = { protocol: 2, disableClientInfo: true, enableReadyCheck: false, retryStrategy: () => null } as const;

/** Starts a server that answers every command with what `replyTo` returns for the command's text. */
async function startServer(replyTo: (command: string) => string) {
  const sockets: Socket[] = [];
  const server = createServer((socket) => {
    sockets.push(socket.on('error', () => undefined));
    socket.on('data', (data) => {
      for (const command of String(data)
        .split(/^\*\d+\r\n/m)
        .slice(1))
        socket.write(replyTo(command));
    });
  });
  await once(server.listen(0, host), 'listening');
  onTestFinished(() => {
    for (const socket of sockets) socket.destroy();
    server.close();
  });
  return { host, port: (server.address() as AddressInfo).port };
}

function startSentinel(masterPort: number) {
  const master = `*2\r\n+${host}\r\n+${masterPort}\r\n`;
  return startServer((command) => (command.includes('get-master-addr-by-name') ? master : '*0\r\n'));
}

function closedAfterTest<T extends Redis | Cluster>(client: T): T {
  client.on('error', () => undefined);
  onTestFinished(() => client.disconnect());
  return client;
}

function recordingConnector() {
  const sockets: Socket[] = [];
  const ports: number[] = [];
  const Connector = directConnector(({ port }) => {
    ports.push(port);
    sockets.push(createConnection({ host, port }));
    return sockets.at(-1)!;
  });
  return { Connector, sockets, ports };
}

test('a client uses and closes the socket of a direct connector', async () => {
  const server = await startServer(() => '+PONG\r\n');
  const { Connector, sockets } = recordingConnector();
  const client = closedAfterTest(new Redis({ ...QUIET, ...server, Connector }));
  expect(await client.ping()).toBe('PONG');
  expect(client.stream).toBe(sockets[0]);
  client.disconnect();
  expect(sockets[0]!.writableEnded).toBe(true);
});

test('sentinels are reached through the given connector', async () => {
  const sentinel = await startSentinel((await startServer(() => '+PONG\r\n')).port);
  const { Connector, ports } = recordingConnector();
  const client = closedAfterTest(
    new Redis({ ...QUIET, sentinels: [sentinel], name: 'main', Connector: sentinelConnector(Connector) }),
  );
  expect(await client.ping()).toBe('PONG');
  expect(ports).toContain(sentinel.port);
});

test('the TLS options from natMap reach the connection to the master', async () => {
  const master = await startServer(() => '+PONG\r\n');
  const sentinel = await startSentinel(master.port);
  const connect = vi.spyOn(tls, 'connect').mockImplementation(() => createConnection(master) as tls.TLSSocket);
  onTestFinished(() => connect.mockRestore());
  const natMap = natMapWithTls(() => ({ servername: 'redis.test' }));
  closedAfterTest(
    new Redis({ ...QUIET, sentinels: [sentinel], name: 'main', tls: {}, enableTLSForSentinelMode: true, natMap }),
  );
  await vi.waitFor(
    () => expect(connect).toHaveBeenCalledWith(expect.objectContaining({ ...master, servername: 'redis.test' })),
    4000,
  );
});

test("a Cluster client asks the replaced seeds, and reports the node's own error", async () => {
  const [first, second] = await Promise.all([
    startServer(() => '-ERR first\r\n'),
    startServer(() => '-ERR second\r\n'),
  ]);
  const client = closedAfterTest(
    new Cluster([first], { lazyConnect: true, redisOptions: QUIET, clusterRetryStrategy: () => null }),
  );
  replaceSeeds(client, [second]);
  client.connect().catch(() => undefined);
  const [error] = await once(client, 'error');
  expect(lastNodeErrorOf(error)?.message).toBe('ERR second');
});

test('the error of a failed SELECT names the command', async () => {
  const server = await startServer(() => '-ERR DB index is out of range\r\n');
  const [error] = await once(closedAfterTest(new Redis({ ...QUIET, ...server, db: 99 })), 'error');
  expect(failedCommandOf(error)).toBe('select');
});

test('a command without a connection is known not to have been sent', async () => {
  const server = await startServer(() => '-ERR refused\r\n');
  const clients = [
    new Redis({ ...QUIET, ...server, enableOfflineQueue: false }),
    new Cluster([server], { redisOptions: QUIET, enableOfflineQueue: false, clusterRetryStrategy: () => null }),
  ];
  const messages = await Promise.all(clients.map((client) => closedAfterTest(client).get('key').then(String, String)));
  expect(messages.map(saysNeverSent)).toEqual([true, true]);
  expect(saysNeverSent('Connection is closed.')).toBe(false);
});
