import type { Registry } from 'prom-client';
import type { RevocationList } from '../authn/revocation-list.js';
import { registerSampledGauge } from './sampled-gauge.js';

export function watchRevocations(registry: Registry, list: RevocationList): void {
  registerSampledGauge(registry, 'tollgate_revocations', 'Revocations that this replica holds.', () => list.size);
  registerSampledGauge(
    registry,
    'tollgate_revocations_max',
    'The most revocations that this replica can hold.',
    () => list.capacity,
  );
  registerSampledGauge(
    registry,
    'tollgate_revocations_overflow',
    '1 while the store has revocations that this replica has no room for, otherwise 0.',
    () => Number(list.overflows),
  );
}
