import { Child, freePort, request, tempDir, type Env } from '../../support/index.js';
import { peerBinary } from '../binary.js';

export const SEED = Number(process.env.TOLLGATE_TEST_SEED ?? 19);

let ports: Promise<number[]> | undefined;

/** Runs envoyproxy/ratelimit on the files, one process at a time. `refusal` is its reason for loading none of them. */
export async function startRatelimit(texts: string[], redisPort: number, env: Env = {}) {
  const binary = peerBinary('TOLLGATE_TEST_RATELIMIT', 'a build of envoyproxy/ratelimit');
  const [grpc, http, debug] = await (ports ??= Promise.all([freePort(), freePort(), freePort()]));
  const root = tempDir(Object.fromEntries(texts.map((text, i) => [`ratelimit/config/${i + 1}.yaml`, text])));
  const service = new Child(binary, [], {
    env: {
      // By default it listens on every interface, and sends statistics to a port that is not ours.
      ...{ HOST: '127.0.0.1', GRPC_HOST: '127.0.0.1', DEBUG_HOST: '127.0.0.1', USE_STATSD: 'false' },
      ...{ PORT: String(http), GRPC_PORT: String(grpc), DEBUG_PORT: String(debug), LOG_LEVEL: 'info' },
      ...{ RUNTIME_ROOT: root, RUNTIME_SUBDIRECTORY: 'ratelimit', RUNTIME_WATCH_ROOT: 'false' },
      ...{ REDIS_SOCKET_TYPE: 'tcp', REDIS_URL: `127.0.0.1:${redisPort}`, REDIS_POOL_SIZE: '1', ...env },
    },
  });
  const verdict = () =>
    /(Successfully loaded|Error loading) new configuration(.*)\n/.exec(service.stderr + service.stdout);
  await service.waitUntil('it has read its files', () => verdict() !== null, { intervalMs: 5 });
  const refusal = verdict()![1] === 'Error loading' ? verdict()![2] : undefined;
  /** A line for each limit that it has loaded. */
  const dump = async () => (await request(debug!, '/rlconfig')).body;
  if (refusal === undefined) await service.waitUntil('it listens', async () => (await dump(), true), { intervalMs: 5 });
  return { port: grpc!, refusal, dump, stop: () => service.kill() };
}
