import { once } from 'node:events';
import { connect as connectHttp2 } from 'node:http2';
import { connect } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { request, type Tollgate } from '../../support/index.js';

const EMPTY_MESSAGE = Buffer.alloc(5);
const SERVING = Buffer.from([0, 0, 0, 0, 2, 8, 1]);

/** As the kubelet asks: one call on a connection of its own. */
async function probeGrpc(port: number): Promise<void> {
  const session = connectHttp2(`http://127.0.0.1:${port}`).on('error', () => {});
  try {
    const headers = { ':method': 'POST', ':path': '/grpc.health.v1.Health/Check', 'content-type': 'application/grpc' };
    const answer = await buffer(session.request(headers, { signal: AbortSignal.timeout(10_000) }).end(EMPTY_MESSAGE));
    if (!answer.equals(SERVING)) throw new Error('gRPC health did not say SERVING');
  } finally {
    session.destroy();
  }
}

async function probeHttp(port: number, path: string, expected: number): Promise<void> {
  const { status } = await request(port, path, { headers: { connection: 'close' } });
  if (status !== expected) throw new Error(`${path} got ${status}`);
}

/** As a TCP health check or a port scan does. */
async function knock(port: number): Promise<void> {
  const socket = connect(port, '127.0.0.1');
  await once(socket, 'connect');
  socket.resetAndDestroy();
}

/** Gives a function that makes one short-lived connection, to each of Tollgate's own ports in turn. */
export function visitorsOf({ grpc, metrics, admin }: Tollgate['ports']) {
  const visits = [
    () => probeGrpc(grpc),
    () => probeHttp(metrics, '/readyz', 200),
    () => probeHttp(admin, '/v1/consumers', 401),
    ...[grpc, metrics, admin].map((port) => () => knock(port)),
  ];
  return async (index: number): Promise<string> => {
    await visits[index % visits.length]!();
    return "connections to Tollgate's own ports";
  };
}
