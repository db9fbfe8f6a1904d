import { inParallel } from './async.js';
import { startEnvoy, type EnvoyOptions } from './envoy.js';
import { startRedis } from './redis/server.js';
import { configDir, startTollgate, type TollgateOptions } from './tollgate.js';
import { startUpstream } from './upstream.js';

export interface StackOptions extends Omit<TollgateOptions, 'redis' | 'ports'> {
  replicas?: number;
  /** The Redis to use; `true` starts one. By default one replica uses the in-process store, and several get a Redis. */
  redis?: boolean | TollgateOptions['redis'];
  envoy?: Partial<EnvoyOptions>;
}

export type Stack = Awaited<ReturnType<typeof startStack>>;

/** Starts Envoy, Tollgate and an upstream, wired together. The replicas share one configuration folder. */
export async function startStack(options: StackOptions) {
  const { replicas: count = 1, redis: store = count > 1 } = options;
  const ownRedis = store === true ? await startRedis() : undefined;
  const redis = typeof store === 'boolean' ? ownRedis : store;
  const configPath = options.configPath ?? configDir(options.config, options.files);
  const upstream = await startUpstream();
  const replicas = await inParallel(count, count, () => startTollgate({ ...options, configPath, redis }));
  const envoy = await startEnvoy({
    tollgate: replicas.map(({ ports }) => ports.grpc),
    upstream: upstream.port,
    waitForHealthy: options.waitForReady,
    ...options.envoy,
  });

  return {
    envoy,
    upstream,
    replicas,
    /** The first replica. */
    tollgate: replicas[0]!,
    /** The Redis server, if this stack started one. */
    redis: ownRedis,
    /** Sends a request through Envoy. */
    request: envoy.request,
    /** Starts a stopped replica again on the same ports. Follow it with `envoy.waitForHealthy()`. */
    async restartReplica(index: number) {
      await replicas[index]!.stop();
      replicas[index] = await startTollgate({ ...options, configPath, redis, ports: replicas[index]!.ports });
      this.tollgate = replicas[0]!;
    },
    async stop() {
      await envoy.process.kill();
      await Promise.all([...replicas.map((replica) => replica.kill()), upstream.stop()]);
      await ownRedis?.kill();
    },
  };
}
