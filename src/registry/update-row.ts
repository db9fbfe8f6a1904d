import type { Clock } from '../common/clock.js';
import type { Follower } from '../store/follower.js';
import type { RowWrite, Table } from '../store/records.js';
import type { Store } from '../store/store.js';
import { Refusal } from './refusal.js';

/** An attempt fails only because another succeeded, so this many writers can meet at one row. */
const MAX_ATTEMPTS = 500;

/** What a change needs of its replica. */
export interface Writer {
  readonly store: Store;
  readonly clock: Clock;
  readonly follower: Pick<Follower, 'sync'>;
}

/** Makes this replica obey what was written. If that fails the write stands, and the next poll brings it. */
export async function catchUp({ follower }: Writer): Promise<void> {
  await follower.sync().catch(() => undefined);
}

/** Reads, changes and writes one row, and starts again if another writer came between. */
export async function updateRow<T>(
  writer: Writer,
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
    await catchUp(writer);
    return result;
  }
  throw new Refusal('conflict', 'too many others are changing it; try again');
}
