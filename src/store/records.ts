export type Table = 'consumers' | 'revocations';

export interface Row {
  readonly id: string;
  readonly value: string;
}

export interface RowWrite {
  readonly id: string;
  /** `null` deletes the row. */
  readonly value: string | null;
  /** Write only if the row still has this value (`null`: is still absent). */
  readonly expected?: string | null;
  /** Other names by which the row is found, each unique in its table. They replace the row's earlier ones. */
  readonly aliases?: readonly string[];
  /** The row may be dropped after this. */
  readonly expiresAtMs?: number;
}

export type WriteResult =
  | { readonly outcome: 'written' }
  | {
      readonly outcome: 'changed_meanwhile' | 'alias_taken';
      /** The write that stopped them all. */ readonly id: string;
    };

export interface Change {
  readonly table: Table;
  readonly ids: readonly string[];
}

export interface Feed {
  /** Where to go on from next time. */
  readonly cursor: string;
  /** `undefined` if the feed no longer reaches back to the given cursor: anything may have changed. */
  readonly changes: readonly Change[] | undefined;
  /** Whether more changes are waiting. */
  readonly more: boolean;
  /** The key that signs settlement tickets, which all replicas share. */
  readonly ticketKey: string | undefined;
}

/** Durable rows. Every method rejects with `StoreUnavailableError` when the store cannot answer in time. */
export interface RecordStore {
  /** One row by its id or an alias, while a request waits. */
  lookUp(table: Table, by: 'id' | 'alias', name: string): Promise<string | undefined>;
  read(table: Table, ids: readonly string[]): Promise<(string | undefined)[]>;
  /** The id of the row that has each alias. */
  ownersOf(table: Table, aliases: readonly string[]): Promise<(string | undefined)[]>;
  /** Rows in order of id. */
  list(table: Table, afterId: string | undefined, count: number): Promise<Row[]>;
  /** All or nothing. No id or alias may occur twice in one call. */
  write(table: Table, writes: readonly RowWrite[]): Promise<WriteResult>;
  /** What changed since the cursor. The offered key becomes the ticket key if the store has none. */
  follow(cursor: string | undefined, offeredTicketKey: string): Promise<Feed>;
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
