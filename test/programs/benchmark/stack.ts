import { connectionManager, startEnvoy, type Child, type Envoy, type EnvoyOptions } from '../../support/index.js';
import type { Workload } from './workload.js';

/** What all stacks share. */
export interface Rig {
  workload: Workload;
  upstreamPort: number;
  redis: { port: number; url: string };
  /** The path of an envoyproxy/ratelimit binary. */
  ratelimit?: string;
  /** The path of a limitador-server binary. */
  limitador?: string;
}

export interface Stack {
  envoy: Envoy;
  /** The process behind Envoy. */
  service?: Child;
  credentials: string[];
  /** Whether it verifies credentials and counts requests; the baselines that do neither are not asked to prove it. */
  enforces: boolean;
  /** Default: 200. */
  status?: 429;
  /** How many decisions it has made without Redis. */
  fallbacks?(): Promise<number>;
}

/** The shipped configuration, without its access logs unless they are asked for, so that all stacks log alike. */
export function startFront(rig: Rig, options: Omit<EnvoyOptions, 'upstream'> & { keepLogs?: boolean }) {
  return startEnvoy({
    ...options,
    upstream: rig.upstreamPort,
    edit(config) {
      const manager = connectionManager(config);
      manager.access_log = options.keepLogs ? manager.access_log.filter(({ name }: any) => name.endsWith('grpc')) : [];
      options.edit?.(config);
    },
  });
}

/** Replaces ext_authz with other filters, or with none. */
export function replaceFilters(config: any, filters: object[]) {
  const manager = connectionManager(config);
  manager.http_filters = [...filters, manager.http_filters.at(-1)];
  for (const cluster of config.static_resources.clusters) delete cluster.health_checks;
}

/** Another Envoy that answers by itself: the cheapest real upstream. */
export async function startUpstreamEnvoy() {
  const { port } = await startEnvoy({
    tollgate: [],
    upstream: 1,
    waitForHealthy: false,
    edit(config) {
      replaceFilters(config, []);
      const manager = connectionManager(config);
      manager.access_log = [];
      manager.route_config.virtual_hosts[0].routes = [
        { match: { prefix: '/' }, direct_response: { status: 200, body: { inline_string: 'ok\n' } } },
      ];
      config.static_resources.clusters = [];
    },
  });
  return port;
}
