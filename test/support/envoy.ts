import { readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { parse } from 'yaml';
import { tempDir } from './files.js';
import { request, type RequestOptions } from './http.js';
import { repoPath } from './paths.js';
import { freePort } from './ports.js';
import { launch } from './tools/find.js';

export interface EnvoyOptions {
  /** The port of each Tollgate replica. */
  tollgate: number | number[];
  /** The port for every other cluster, unless `clusters` names it. */
  upstream: number;
  clusters?: Record<string, number | number[]>;
  /** In HTTP mode: the metrics port of each replica, where its health is checked. */
  healthPorts?: number[];
  /** Envoy's configuration file, relative to the root of the checkout. The default is `envoy/envoy.yaml`. */
  file?: string;
  text?: string;
  /** Changes the parsed configuration, after its addresses have been replaced. */
  edit?: (config: any) => void;
  version?: string;
  /** The name of Tollgate's cluster. Default: `tollgate`. */
  cluster?: string;
  /** Whether to wait until Envoy finds the replicas healthy. The default is true. */
  waitForHealthy?: boolean;
  /** The port on which Envoy listens. The default is a free one. */
  port?: number;
}

export type Envoy = Awaited<ReturnType<typeof startEnvoy>>;

const loopback = (port: number) => ({ socket_address: { address: '127.0.0.1', port_value: port } });

/** The first listener's HTTP connection manager, for use in `edit`. */
export function connectionManager(config: any) {
  return config.static_resources.listeners[0].filter_chains[0].filters[0].typed_config;
}

/** The settings of the ext_authz filter, for use in `edit`. */
export function extAuthzFilter(config: any) {
  return connectionManager(config).http_filters.find(({ name }: any) => name.endsWith('ext_authz')).typed_config;
}

/** The cluster of Tollgate's replicas, for use in `edit`. */
export function tollgateCluster(config: any) {
  return config.static_resources.clusters.find(({ name }: any) => name === 'tollgate');
}

/** An `edit` that makes Envoy wait for a check, so that every answer is Tollgate's own even on a busy machine. */
export function patientEnvoy(config: unknown) {
  const service = extAuthzFilter(config).grpc_service;
  service.timeout = service.retry_policy.retry_back_off.max_interval = '25s';
}

/** Runs a configuration with its addresses replaced, and an admin port added for watching it. */
export async function startEnvoy(options: EnvoyOptions) {
  const { file = 'envoy/envoy.yaml', cluster = 'tollgate', version } = options;
  const config = parse(options.text ?? readFileSync(resolve(repoPath(), file), 'utf8'));
  const [port, adminPort] = [options.port ?? (await freePort()), await freePort()];

  config.admin = { address: loopback(adminPort) };
  for (const [index, listener] of config.static_resources.listeners.entries()) {
    listener.address = loopback(index === 0 ? port : await freePort());
  }
  const targets = { [cluster]: options.tollgate, 'tollgate-logs': options.tollgate, ...options.clusters };
  for (const { name, load_assignment: assignment } of config.static_resources.clusters) {
    const ports = [targets[name] ?? options.upstream].flat();
    const healthPorts = name === cluster ? options.healthPorts : undefined;
    const endpoints = ports.map((each, i) => ({
      endpoint: { address: loopback(each), health_check_config: healthPorts && { port_value: healthPorts[i] } },
    }));
    assignment.endpoints = [{ lb_endpoints: endpoints }];
  }
  options.edit?.(config);

  const path = join(tempDir({ 'envoy.json': JSON.stringify(config) }), 'envoy.json');
  const flags = '--concurrency 1 --disable-hot-restart --log-level warn --file-flush-interval-msec 100'.split(' ');
  const envoy = await launch('envoy', ['--config-path', path, ...flags], { version });

  const admin = (adminPath: string, how?: RequestOptions) => request(adminPort, adminPath, how);
  async function stat(name: string): Promise<number> {
    const { json } = await admin(`/stats?format=json&filter=${encodeURIComponent(`^${name}$`)}`);
    if (json.stats[0]?.value === undefined) throw new Error(`Envoy has no counter or gauge ${name}`);
    return json.stats[0].value;
  }
  const waitForHealthy = (count = [options.tollgate].flat().length) =>
    envoy.waitUntil(
      `${count} replicas are healthy`,
      async () => (await stat(`cluster.${cluster}.membership_healthy`)) === count,
    );

  await envoy.waitUntil('it is ready', async () => (await admin('/ready')).status === 200);
  if (options.waitForHealthy ?? true) await waitForHealthy();
  return {
    port,
    url: `http://127.0.0.1:${port}`,
    process: envoy,
    request: (requestPath: string, how?: RequestOptions) => request(port, requestPath, how),
    /** Gives the access log entries that Envoy has flushed to stdout so far. */
    accessLog: () => envoy.jsonLines(),
    admin,
    stat,
    waitForHealthy,
    stop: () => envoy.stop(),
  };
}
