import type { Clock } from '../../common/clock.js';
import { itemAt } from '../../common/collections.js';
import type { Feed, RecordStore, Row, RowWrite, Table, WriteResult } from '../records.js';
import type { CallKind, RedisLink } from './link.js';
import { evaluate, SCRIPTS, type Script } from './scripts.js';

/** All records share one hash tag, so that a row, its aliases and its feed entry can change in one script. */
const HASH_TAG = 'records';
const LAST_USES = 'key-uses';
const FEED_PAGE = 100;

type FeedEntry = [id: string, fields: ['table', Table, 'ids', string]];
type FollowReply = [ticketKey: string | null, cursor: string, entries?: FeedEntry[]];

export class RedisRecords implements RecordStore {
  constructor(
    private readonly link: RedisLink,
    private readonly clock: Clock,
  ) {}

  async lookUp(table: Table, by: 'id' | 'alias', name: string, otherAlias = name): Promise<string | undefined> {
    const value = await (by === 'id'
      ? this.link.call(HASH_TAG, 'foreground', (client) => client.hget(this.key(table), name))
      : this.run<string | null>(SCRIPTS.lookUpAlias, [table, `${table}:aliases`], [name, otherAlias], 'foreground'));
    return value ?? undefined;
  }

  read(table: Table, ids: readonly string[]): Promise<(string | undefined)[]> {
    return this.fields(table, ids);
  }

  ownersOf(table: Table, aliases: readonly string[]): Promise<(string | undefined)[]> {
    return this.fields(`${table}:aliases`, aliases);
  }

  async list(table: Table, afterId: string | undefined, count: number): Promise<Row[]> {
    const from = afterId === undefined ? '-' : `(${afterId}`;
    const [ids, values] = await this.run<[string[], string[]]>(
      SCRIPTS.listRows,
      [table, `${table}:ids`],
      [from, count],
    );
    return ids.map((id, i) => ({ id, value: itemAt(values, i) }));
  }

  async write(table: Table, writes: readonly RowWrite[]): Promise<WriteResult> {
    const names = [
      table,
      ...['ids', 'aliases', 'alias-lists', 'expiries'].map((part) => `${table}:${part}`),
      'changes',
    ];
    const args = [table, this.clock(), JSON.stringify(writes)];
    const [outcome, id] = await this.run<[WriteResult['outcome'], string]>(SCRIPTS.writeRows, names, args);
    return outcome === 'written' ? { outcome } : { outcome, id };
  }

  async follow(cursor: string | undefined, offeredTicketKey: string): Promise<Feed> {
    const args = [cursor ?? '', offeredTicketKey, FEED_PAGE];
    const [ticketKey, next, entries] = await this.run<FollowReply>(SCRIPTS.follow, ['changes', 'ticket-key'], args);
    return {
      cursor: next,
      changes: entries?.map(([, [, table, , ids]]) => ({ table, ids: JSON.parse(ids) as string[] })),
      more: entries?.length === FEED_PAGE,
      ticketKey: ticketKey ?? undefined,
    };
  }

  async raiseLastUses(timesMs: ReadonlyMap<string, number>): Promise<void> {
    const members = [...timesMs].flatMap(([keyId, timeMs]) => [timeMs, keyId]);
    await this.link.call(HASH_TAG, 'background', (client) => client.zadd(this.key(LAST_USES), 'GT', ...members));
  }

  async readLastUses(keyIds: readonly string[]): Promise<(number | undefined)[]> {
    const key = this.key(LAST_USES);
    const scores = await this.link.call(HASH_TAG, 'background', (client) => client.zmscore(key, ...keyIds));
    return scores.map((score) => (score === null ? undefined : Number(score)));
  }

  async deleteLastUses(keyIds: readonly string[]): Promise<void> {
    await this.link.call(HASH_TAG, 'background', (client) => client.zrem(this.key(LAST_USES), ...keyIds));
  }

  private key(name: string): string {
    return this.link.key(HASH_TAG, name);
  }

  private async fields(hashName: string, names: readonly string[]): Promise<(string | undefined)[]> {
    if (names.length === 0) return [];
    const values = await this.link.call(HASH_TAG, 'background', (client) => client.hmget(this.key(hashName), ...names));
    return values.map((value) => value ?? undefined);
  }

  private run<T>(
    script: Script,
    names: string[],
    args: (string | number)[],
    kind: CallKind = 'background',
  ): Promise<T> {
    const keys = names.map((name) => this.key(name));
    return this.link.call(HASH_TAG, kind, (client) => evaluate(client, script, keys, args)) as Promise<T>;
  }
}
