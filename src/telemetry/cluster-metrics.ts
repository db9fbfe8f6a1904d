import { Gauge, type Registry } from 'prom-client';

/** Registers the metrics that exist only with `--watch-namespace`. */
export function registerClusterMetrics(registry: Registry, isUp: () => boolean, brokenResources: () => number): void {
  const register = (name: string, help: string, read: () => number): void => {
    const gauge: Gauge = new Gauge({ name, help, registers: [registry], collect: () => gauge.set(read()) });
  };
  register('tollgate_kubernetes_up', 'Whether the namespace is being watched.', () => Number(isUp()));
  register('tollgate_config_broken_resources', 'Resources that refuse the requests that need them.', brokenResources);
}
