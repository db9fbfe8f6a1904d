import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { eventually, inParallel } from './async.js';
import { startEnvoy, type EnvoyOptions } from './envoy.js';
import { CLIENT_ADDRESS } from './http.js';
import { freePort, listen } from './ports.js';
import { resource } from './resources.js';
import { startTollgate, type TollgateOptions } from './tollgate.js';

export interface SeatStackOptions {
  /** Fields of the Concurrency limit. */
  limit: object;
  otherLimits?: object[];
  mode?: 'gRPC' | 'HTTP';
  replicas?: number;
  redis?: TollgateOptions['redis'];
  args?: string[];
  envoy?: Partial<EnvoyOptions>;
}

export type SeatStack = Awaited<ReturnType<typeof startSeatStack>>;

/** Starts an upstream that counts its open requests. It answers `/N` after N milliseconds, and never ends `/stream`. */
async function startCountingUpstream() {
  const counts = { open: 0, peak: 0, total: 0 };
  const enter = () => {
    counts.open++;
    counts.total++;
    // A close that came first may be read later in the same turn of the event loop.
    setImmediate(() => setImmediate(() => (counts.peak = Math.max(counts.peak, counts.open))));
    let hasLeft = false;
    return () => {
      if (!hasLeft) counts.open--;
      hasLeft = true;
    };
  };
  const server = createServer({ keepAliveTimeout: 0 }, (request, response) => {
    const leave = enter();
    response.on('close', leave);
    if (request.url === '/stream') response.write('data: first\n\n');
    else setTimeout(() => (leave(), response.end()), Number(request.url!.slice(1)));
  });
  server.on('upgrade', (_, socket) => {
    const leave = enter();
    socket.on('end', leave).on('close', leave).on('error', leave).resume();
    socket.write('HTTP/1.1 101 Switching Protocols\r\nconnection: upgrade\r\nupgrade: websocket\r\n\r\n');
  });
  return { counts, port: (await listen(server)).port };
}

/** Starts replicas with one Concurrency limit on anonymous callers, behind a shipped Envoy file. */
export async function startSeatStack(options: SeatStackOptions) {
  const { mode = 'gRPC', replicas: count = 1, redis, args = [], otherLimits = [] } = options;
  const limits = [{ name: 'open', algorithm: 'Concurrency', lease: '15s', ...options.limit }, ...otherLimits];
  const config = [resource('AdmissionPolicy', 'api', { authenticators: ['anonymous'], quota: { limits } })];
  const upstream = await startCountingUpstream();
  const httpPorts = await inParallel(count, 1, () => freePort());
  const startReplica = (i: number, ports?: TollgateOptions['ports']) => {
    const http = mode === 'HTTP' ? ['--http-listen', `127.0.0.1:${httpPorts[i]}`] : [];
    return startTollgate({ config, redis, ports, args: [...args, ...http] });
  };
  const replicas = await inParallel(count, count, (i) => startReplica(i));
  const grpcPorts = replicas.map(({ ports }) => ports.grpc);
  const wiring =
    mode === 'gRPC'
      ? { tollgate: grpcPorts }
      : {
          file: 'envoy/envoy-http.yaml',
          tollgate: httpPorts,
          healthPorts: replicas.map(({ ports }) => ports.metrics),
          clusters: { 'tollgate-logs': grpcPorts },
        };
  const newEnvoy = () => startEnvoy({ upstream: upstream.port, ...wiring, ...options.envoy });

  const stack = {
    envoy: await newEnvoy(),
    replicas,
    counts: upstream.counts,
    status: async (path = '/0', signal?: AbortSignal) => (await stack.envoy.request(path, { signal })).status,
    /** Sums a result of `tollgate_seat_updates_total` over the replicas. */
    async updates(result: string) {
      const each = await Promise.all(replicas.map((one) => one.metric('tollgate_seat_updates_total', { result })));
      return each.reduce((sum, value) => sum + value);
    },
    /** Opens a request that the upstream never ends, and returns the function that hangs up. */
    async openStream() {
      const [caller, before] = [new AbortController(), upstream.counts.total];
      stack.status('/stream', caller.signal).catch(() => undefined);
      await eventually(() => upstream.counts.total > before, { what: 'the stream to reach the upstream' });
      return () => caller.abort();
    },
    /** Opens a WebSocket, and returns the function that closes it. */
    async openWebSocket(): Promise<() => void> {
      const headers = { connection: 'upgrade', upgrade: 'websocket' };
      const call = request(stack.envoy.url, { headers, localAddress: CLIENT_ADDRESS }).end();
      const [, socket] = await once(call, 'upgrade');
      // A test may kill Envoy under the socket.
      socket.on('error', () => undefined);
      return () => socket.destroy();
    },
    async restartReplica(i: number) {
      await replicas[i].kill();
      replicas[i] = await startReplica(i, replicas[i].ports);
    },
    async restartEnvoy() {
      await stack.envoy.process.kill();
      stack.envoy = await newEnvoy();
    },
    async stop() {
      await stack.envoy.process.kill();
      await Promise.all(replicas.map((replica) => replica.kill()));
    },
  };
  return stack;
}
