import type { Clock } from '../../common/clock.js';
import { getOrCreate } from '../../common/collections.js';
import type { Change, Feed, RecordStore, Row, RowWrite, Table, WriteResult } from '../records.js';

const FEED_LENGTH = 1000;

class Rows {
  readonly byId = new Map<string, RowWrite & Row>();
  readonly idsByAlias = new Map<string, string>();
  readonly expiries = new Map<string, number>();
  private sortedIds: string[] | undefined;

  ids(): readonly string[] {
    return (this.sortedIds ??= [...this.byId.keys()].sort());
  }

  apply(write: RowWrite): void {
    const { id, value } = write;
    for (const alias of this.byId.get(id)?.aliases ?? []) this.idsByAlias.delete(alias);
    if (this.byId.has(id) === (value === null)) this.sortedIds = undefined;
    this.byId.delete(id);
    this.expiries.delete(id);
    if (value === null) return;
    this.byId.set(id, { id, value, aliases: write.aliases });
    for (const alias of write.aliases ?? []) this.idsByAlias.set(alias, id);
    if (write.expiresAtMs !== undefined) this.expiries.set(id, write.expiresAtMs);
  }
}

export class MemoryRecords implements RecordStore {
  private readonly tables = new Map<Table, Rows>();
  private readonly changes: Change[] = [];
  private readonly lastUses = new Map<string, number>();
  private changeCount = 0;
  private ticketKey: string | undefined;

  constructor(private readonly clock: Clock) {}

  lookUp(table: Table, by: 'id' | 'alias', name: string, otherAlias = name): Promise<string | undefined> {
    const rows = this.rows(table);
    const id = by === 'id' ? name : (rows.idsByAlias.get(name) ?? rows.idsByAlias.get(otherAlias));
    return Promise.resolve(id === undefined ? undefined : rows.byId.get(id)?.value);
  }

  read(table: Table, ids: readonly string[]): Promise<(string | undefined)[]> {
    return Promise.resolve(ids.map((id) => this.rows(table).byId.get(id)?.value));
  }

  ownersOf(table: Table, aliases: readonly string[]): Promise<(string | undefined)[]> {
    return Promise.resolve(aliases.map((alias) => this.rows(table).idsByAlias.get(alias)));
  }

  list(table: Table, afterId: string | undefined, count: number): Promise<Row[]> {
    const rows = this.rows(table);
    const start = afterId === undefined ? 0 : rows.ids().findIndex((id) => id > afterId);
    const ids = start < 0 ? [] : rows.ids().slice(start, start + count);
    return Promise.resolve(ids.map((id) => ({ id, value: rows.byId.get(id)?.value ?? '' })));
  }

  write(table: Table, writes: readonly RowWrite[]): Promise<WriteResult> {
    const rows = this.rows(table);
    for (const { id, expected, aliases = [] } of writes) {
      if (expected !== undefined && expected !== (rows.byId.get(id)?.value ?? null)) {
        return Promise.resolve({ outcome: 'changed_meanwhile', id });
      }
      if (aliases.some((alias) => (rows.idsByAlias.get(alias) ?? id) !== id)) {
        return Promise.resolve({ outcome: 'alias_taken', id });
      }
    }
    const nowMs = this.clock();
    for (const [id, expiresAtMs] of rows.expiries) if (expiresAtMs < nowMs) rows.apply({ id, value: null });
    for (const write of writes) rows.apply(write);
    this.changeCount++;
    if (this.changes.push({ table, ids: writes.map(({ id }) => id) }) > FEED_LENGTH) this.changes.shift();
    return Promise.resolve({ outcome: 'written' });
  }

  follow(cursor: string | undefined, offeredTicketKey: string): Promise<Feed> {
    const missed = cursor === undefined ? Infinity : this.changeCount - Number(cursor);
    return Promise.resolve({
      cursor: String(this.changeCount),
      changes: missed > this.changes.length ? undefined : this.changes.slice(this.changes.length - missed),
      more: false,
      ticketKey: (this.ticketKey ??= offeredTicketKey),
    });
  }

  raiseLastUses(timesMs: ReadonlyMap<string, number>): Promise<void> {
    for (const [keyId, timeMs] of timesMs) this.lastUses.set(keyId, Math.max(timeMs, this.lastUses.get(keyId) ?? 0));
    return Promise.resolve();
  }

  readLastUses(keyIds: readonly string[]): Promise<(number | undefined)[]> {
    return Promise.resolve(keyIds.map((keyId) => this.lastUses.get(keyId)));
  }

  deleteLastUses(keyIds: readonly string[]): Promise<void> {
    for (const keyId of keyIds) this.lastUses.delete(keyId);
    return Promise.resolve();
  }

  private rows(table: Table): Rows {
    return getOrCreate(this.tables, table, () => new Rows());
  }
}
