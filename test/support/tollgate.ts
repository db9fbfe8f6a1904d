import { resolve } from 'node:path';
import { checkClient, type CheckOptions } from './check-client.js';
import { spawnCli, type CliOptions } from './cli.js';
import { tempDir, writeFiles, type Files } from './files.js';
import { request, type RequestOptions } from './http.js';
import { randomSecret } from './jwt.js';
import { parseMetrics, type Labels } from './metrics.js';
import { repoPath } from './paths.js';
import { freePort } from './ports.js';
import { configText, type Config } from './resources.js';

export interface TollgateOptions extends CliOptions {
  /** The configuration, which is written to `config.yaml` in a new folder. */
  config?: Config;
  /** Files to write beside the configuration, such as the keys that it names. */
  files?: Files;
  /** An existing file or folder to use in place of `config`, relative to the root of the checkout. */
  configPath?: string;
  /** The Redis to use: a URL, or an object that has one. The default is the in-process store. */
  redis?: string | { url: string };
  args?: string[];
  /** Whether to wait until the server is ready. The default is true. */
  waitForReady?: boolean;
  /** The `ports` of a replica that has stopped, so that this one takes its place. */
  ports?: { grpc: number; metrics: number; admin: number };
}

export type Tollgate = Awaited<ReturnType<typeof startTollgate>>;

const ADMIN_TOKEN = randomSecret();

function configFiles(config: Config | undefined, files: Files = {}): Files {
  return config === undefined ? files : { ...files, 'config.yaml': configText(config) };
}

/** A new folder that holds a configuration. */
export function configDir(config: Config | undefined, files?: Files): string {
  return tempDir(configFiles(config, files));
}

/** Runs `tollgate serve`. The admin API is on, unless `env` sets TOLLGATE_ADMIN_TOKEN to `undefined`. */
export async function startTollgate(options: TollgateOptions) {
  const { redis, args = [] } = options;
  const configPath = resolve(repoPath(), options.configPath ?? configDir(options.config, options.files));
  const ports = options.ports ?? { grpc: await freePort(), metrics: await freePort(), admin: await freePort() };
  const env: Record<string, string | undefined> = {
    TOLLGATE_ADMIN_TOKEN: ADMIN_TOKEN,
    TOLLGATE_REDIS: typeof redis === 'object' ? redis.url : redis,
    ...options.env,
  };
  const listeners = Object.entries(ports).flatMap(([name, port]) => [`--${name}-listen`, `127.0.0.1:${port}`]);
  // The store timeout is raised, because with the default a busy machine would look like a Redis outage.
  const setsTimeout = env.TOLLGATE_STORE_TIMEOUT || args.some((arg) => arg.startsWith('--store-timeout'));
  const timeout = setsTimeout ? [] : ['--store-timeout', '2s'];
  const child = spawnCli(['serve', '--config', configPath, ...listeners, ...timeout, ...args], { ...options, env });

  const probe = async (path: '/livez' | '/readyz') => (await request(ports.metrics, path)).status;
  const metrics = async () => parseMetrics((await request(ports.metrics, '/metrics')).body);
  const waitForReady = () => child.waitUntil('it is ready', async () => (await probe('/readyz')) === 200);
  if (options.waitForReady ?? true) await waitForReady();

  let client: ReturnType<typeof checkClient> | undefined;
  return {
    ports,
    configPath,
    adminUrl: `http://127.0.0.1:${ports.admin}`,
    adminToken: env.TOLLGATE_ADMIN_TOKEN,
    /** The server's process, with its `stdout`, `stderr`, `running` and `exited`. */
    process: child,
    logs: () => child.jsonLines(),
    probe,
    waitForReady,
    metrics,
    metric: async (name: string, labels?: Labels) => (await metrics()).value(name, labels),
    /** Sends a check over gRPC, with no Envoy in between. */
    check: (path: string, how?: CheckOptions) => (client ??= checkClient(ports.grpc)).check(path, how),
    admin: (method: string, path: string, json?: unknown, how?: RequestOptions) =>
      request(ports.admin, path, { method, json, token: env.TOLLGATE_ADMIN_TOKEN, ...how }),
    /**
     * Rewrites the files, and does not wait for the reload. Poll for the effect; `signal('SIGHUP')` makes it immediate.
     */
    writeConfig: (config: Config | undefined, files?: Files) => writeFiles(configPath, configFiles(config, files)),
    signal: (signal: NodeJS.Signals) => child.signal(signal),
    /** Sends SIGTERM, and gives the exit code. */
    stop: () => child.stop(),
    kill: () => child.kill(),
  };
}
