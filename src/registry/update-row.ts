import type { Clock } from '../common/clock.js';
import type { Follower } from '../store/follower.js';
import type { RowWrite, Table } from '../store/records.js';
import type { Store } from '../store/store.js';
import { Refusal } from './refusal.js';

/** An attempt fails only when another writer's succeeded, so this many writers can change one row at the same time. */
const MAX_ATTEMPTS = 500;

/** The parts of a replica that a write to the store needs. */
export interface WritingReplica {
  readonly store: Store;
  readonly clock: Clock;
  readonly follower: Pick<Follower, 'sync'>;
}

/**
 * Applies what was just written to this replica. If that fails, the write still stands and the next poll applies it.
 */
export async function syncReplica({ follower }: WritingReplica): Promise<void> {
  await follower.sync().catch(() => undefined);
}

/** Reads, changes and writes one row, and starts again if another writer changed the row in between. */
export async function updateRow<T>(
  writer: WritingReplica,
  table: Table,
  id: string,
  change: (value: string | undefined) => { row: RowWrite; result: T },
): Promise<T> {
  const { records } = writer.store;
  for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
    const [value] = await records.read(table, [id]);
    const { row, result } = change(value);
    const { outcome } = await records.write(table, [{ ...row, expected: value ?? null }]);
    if (outcome === 'alias_taken') throw new Refusal('conflict', 'another consumer has this key');
    if (outcome === 'changed_meanwhile') continue;
    await syncReplica(writer);
    return result;
  }
  throw new Refusal('conflict', 'too many others are changing it; try again');
}
