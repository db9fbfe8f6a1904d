import { Gauge, type Registry } from 'prom-client';
import type { RevocationList } from '../authn/revocation-list.js';

export function watchRevocations(registry: Registry, list: RevocationList): void {
  const expose = (name: string, help: string, read: () => number): void => {
    const gauge: Gauge = new Gauge({ name, help, registers: [registry], collect: () => gauge.set(read()) });
  };
  expose('tollgate_revocations', 'Revocations that this replica holds.', () => list.size);
  expose('tollgate_revocations_max', 'The most revocations that this replica can hold.', () => list.capacity);
  expose(
    'tollgate_revocations_overflow',
    '1 while the store has revocations that this replica has no room for, otherwise 0.',
    () => Number(list.overflows),
  );
}
