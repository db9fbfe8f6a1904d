import { Gauge, type Registry } from 'prom-client';

/** Registers the metrics that exist only with `--watch-namespace`. */
export function registerClusterMetrics(registry: Registry, isUp: () => boolean, brokenResources: () => number): void {
  const register = (name: string, help: string, read: () => number): void => {
    const gauge: Gauge = new Gauge({ name, help, registers: [registry], collect: () => gauge.set(read()) });
  };
  register('tollgate_kubernetes_up', '1 while the replica is watching its custom resources, otherwise 0.', () =>
    Number(isUp()),
  );
  register(
    'tollgate_config_broken_resources',
    'Resources that have a mistake, or name something that is missing.',
    brokenResources,
  );
}
