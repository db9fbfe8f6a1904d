import type { Registry } from 'prom-client';
import { registerSampledGauge } from './sampled-gauge.js';

/** Registers the metrics that exist only with `--watch-namespace`. */
export function registerClusterMetrics(registry: Registry, isUp: () => boolean, brokenResources: () => number): void {
  registerSampledGauge(
    registry,
    'tollgate_kubernetes_up',
    '1 while the replica is watching its custom resources, otherwise 0.',
    () => Number(isUp()),
  );
  registerSampledGauge(
    registry,
    'tollgate_config_broken_resources',
    'Resources that have a mistake, or name something that is missing.',
    brokenResources,
  );
}
