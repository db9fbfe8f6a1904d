export type Table = 'consumers' | 'revocations';

export interface Row {
  readonly id: string;
  readonly value: string;
}

export interface RowWrite {
  readonly id: string;
  /** `null` deletes the row. */
  readonly value: string | null;
  /** If this is set, the row is written only if it still has this value. `null` means that it must still be absent. */
  readonly expected?: string | null;
  /** Other names by which the row is found, each unique in its table. They replace the row's earlier ones. */
  readonly aliases?: readonly string[];
  /** The store may delete the row after this time. */
  readonly expiresAtMs?: number;
}

export type WriteResult =
  | { readonly outcome: 'written' }
  | {
      readonly outcome: 'changed_meanwhile' | 'alias_taken';
      /** The id of the write that conflicted. Nothing was written. */
      readonly id: string;
    };

export interface Change {
  readonly table: Table;
  readonly ids: readonly string[];
}

export interface Feed {
  /** The cursor to pass to the next call of `follow`. */
  readonly cursor: string;
  /** This is `undefined` if the feed no longer reaches back to the given cursor, so that any row may have changed. */
  readonly changes: readonly Change[] | undefined;
  /** Whether more changes are waiting. */
  readonly more: boolean;
  /** The key that signs settlement tickets, which all replicas share. */
  readonly ticketKey: string | undefined;
}

/** Stores durable rows. Every method rejects with `StoreUnavailableError` when the store cannot answer in time. */
export interface RecordStore {
  /**
   * Reads one row by its id or an alias. `otherAlias` is tried if no row has the first. A request is waiting for this
   * call, so the store timeout applies.
   */
  lookUp(table: Table, by: 'id' | 'alias', name: string, otherAlias?: string): Promise<string | undefined>;
  read(table: Table, ids: readonly string[]): Promise<(string | undefined)[]>;
  /** Returns, for each alias, the id of the row that has it. */
  ownersOf(table: Table, aliases: readonly string[]): Promise<(string | undefined)[]>;
  /** Returns rows in order of id. */
  list(table: Table, afterId: string | undefined, count: number): Promise<Row[]>;
  /** Applies all the writes or none. No id or alias may occur twice in one call. */
  write(table: Table, writes: readonly RowWrite[]): Promise<WriteResult>;
  /** Returns what has changed since the cursor. The offered key becomes the ticket key if the store has none. */
  follow(cursor: string | undefined, offeredTicketKey: string): Promise<Feed>;
  /** Notes when API keys were used, by key id, unless a later time is stored. The change feed does not tell of it. */
  raiseLastUses(timesMs: ReadonlyMap<string, number>): Promise<void>;
  readLastUses(keyIds: readonly string[]): Promise<(number | undefined)[]>;
  deleteLastUses(keyIds: readonly string[]): Promise<void>;
}

export async function* allRows(
  records: RecordStore,
  table: Table,
  pageSize = 500,
  afterId?: string,
): AsyncGenerator<Row[]> {
  for (;;) {
    const rows = await records.list(table, afterId, pageSize);
    if (rows.length > 0) yield rows;
    if (rows.length < pageSize) return;
    afterId = rows.at(-1)?.id;
  }
}
