import { randomInt } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { createServer, type Server, type Socket } from 'node:net';
import { onCleanup } from './cleanup.js';

// Redis Cluster also takes its port plus 10,000. Both ranges lie below those that the kernel gives to clients.
const FIRST_PORT = 12_000;
const BUS_OFFSET = 10_000;

const succeeds = (attempt: Promise<unknown>) =>
  attempt.then(
    () => true,
    () => false,
  );

async function canListen(port: number): Promise<boolean> {
  const server = createServer().listen(port, '127.0.0.1');
  if (!(await succeeds(once(server, 'listening')))) return false;
  await once(server.close(), 'close');
  return true;
}

/**
 * Reserves a TCP port until this process ends, even while nothing listens on it. The lock is the UDP port of the same
 * number: every worker and checkout sees it, and the kernel releases it however the process ends.
 */
export async function freePort(): Promise<number> {
  for (let attempt = 0; attempt < 200; attempt++) {
    const port = FIRST_PORT + randomInt(BUS_OFFSET);
    const claim = createSocket('udp4').unref();
    const claimed = succeeds(once(claim, 'listening'));
    claim.bind(port, '127.0.0.1');
    if ((await claimed) && (await canListen(port)) && (await canListen(port + BUS_OFFSET))) return port;
    claim.close();
  }
  throw new Error(`No free port from ${FIRST_PORT} to ${FIRST_PORT + BUS_OFFSET - 1}`);
}

/** Starts an in-process server on a free loopback port. `stop` also ends its open connections. */
export async function listen(server: Server) {
  const port = await freePort();
  const sockets = new Set<Socket>();
  server.on('connection', (socket) => sockets.add(socket.once('close', () => sockets.delete(socket))));
  await once(server.listen(port, '127.0.0.1'), 'listening');

  const disconnect = () => sockets.forEach((socket) => socket.destroy());
  const stop = () =>
    new Promise<void>((resolve) => {
      server.close(() => resolve());
      disconnect();
    });
  onCleanup(stop);
  return { port, disconnect, stop };
}
