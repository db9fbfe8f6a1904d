import { randomUUID } from 'node:crypto';
import { beforeAll, beforeEach, describe, expect, test } from 'vitest';
import { silentLog } from '../../../src/common/log.js';
import { createMemoryStore } from '../../../src/store/memory/memory-store.js';
import { allRows, type RecordStore } from '../../../src/store/records.js';
import { createRedisStore } from '../../../src/store/redis/redis-store.js';
import { parseRedisUrl } from '../../../src/store/redis/redis-url.js';
import { eventually, inParallel, startCluster, startRedis, tally } from '../../support/index.js';

const START_MS = Date.UTC(2026, 0, 5);

describe.each([
  ['the process', undefined],
  ['Redis', startRedis],
  ['a Redis Cluster', startCluster],
])('records in %s', (_, startServer) => {
  let url: string | undefined;
  let nowMs: number;
  let records: RecordStore;
  const clock = () => nowMs;
  const put = (id: string, value: string | null, more = {}) => records.write('consumers', [{ id, value, ...more }]);
  const valueOf = async (id: string) => (await records.read('consumers', [id]))[0];

  beforeAll(async () => {
    url = (await startServer?.())?.url;
  });

  beforeEach(async () => {
    nowMs = START_MS;
    const options = { prefix: randomUUID(), timeoutMs: 10_000, log: silentLog, testClock: clock };
    const store = url ? createRedisStore({ ...options, connection: parseRedisUrl(url) }) : createMemoryStore(clock);
    records = store.records;
    await eventually(() => records.list('consumers', undefined, 1));
    return () => store.close();
  });

  test('a row is found by its id and its aliases, in its own table only', async () => {
    await put('a', 'one', { aliases: ['x', 'y'] });
    expect(await records.read('consumers', ['b', 'a'])).toEqual([undefined, 'one']);
    expect(await records.read('consumers', [])).toEqual([]);
    expect(await records.lookUp('consumers', 'id', 'a')).toBe('one');
    expect(await records.lookUp('consumers', 'alias', 'y')).toBe('one');
    expect(await records.ownersOf('consumers', ['x', 'z'])).toEqual(['a', undefined]);
    expect(await records.lookUp('consumers', 'id', 'x')).toBeUndefined();
    expect(await records.lookUp('consumers', 'alias', 'a')).toBeUndefined();
    expect(await records.lookUp('revocations', 'id', 'a')).toBeUndefined();
  });

  test('a rewrite or a deletion frees the earlier aliases', async () => {
    await put('a', 'one', { aliases: ['x', 'y'] });
    await put('a', 'two', { aliases: ['y', 'z'] });
    expect(await records.ownersOf('consumers', ['x', 'y', 'z'])).toEqual([undefined, 'a', 'a']);
    await put('a', null);
    expect(await records.list('consumers', undefined, 10)).toEqual([]);
    expect(await put('b', 'three', { aliases: ['y'] })).toEqual({ outcome: 'written' });
    await put('a', 'four');
    expect(await records.ownersOf('consumers', ['y', 'z'])).toEqual(['b', undefined]);
  });

  test.each([
    ['alias_taken', { id: 'c', value: 'new', aliases: ['x'] }],
    ['changed_meanwhile', { id: 'a', value: 'new', expected: 'stale' }],
    ['changed_meanwhile', { id: 'a', value: 'new', expected: null }],
    ['changed_meanwhile', { id: 'gone', value: 'new', expected: 'one' }],
  ])('%s stops the whole write: %j', async (outcome, write) => {
    await put('a', 'one', { aliases: ['x'] });
    const { cursor } = await records.follow(undefined, 'key');
    expect(await records.write('consumers', [{ id: 'b', value: 'new' }, write])).toEqual({ outcome, id: write.id });
    expect(await records.list('consumers', undefined, 10)).toEqual([{ id: 'a', value: 'one' }]);
    expect((await records.follow(cursor, 'key')).changes).toEqual([]);
  });

  test('of writers that race for a row or an alias, one wins', async () => {
    const forRow = await inParallel(20, 20, (i) => put('a', `${i}`, { expected: null }));
    const forAlias = await inParallel(20, 20, (i) => put(`b${i}`, 'value', { aliases: ['x'] }));
    expect(tally(forRow.map(({ outcome }) => outcome))).toEqual({ written: 1, changed_meanwhile: 19 });
    expect(tally(forAlias.map(({ outcome }) => outcome))).toEqual({ written: 1, alias_taken: 19 });
  });

  test('any text is kept as it is, and pages give each row once', async () => {
    const ids = ['-', '+', '(a', '[a', '{x}', 'a b', 'a/b', '"\\', '007', '1e3', 'null', '__proto__', 'é', '😀', 'ｚ'];
    const rows = ids.map((id) => ({ id, value: JSON.stringify([id, '\0\ud800\u2028']) }));
    await put('starts the feed', null);
    const { cursor } = await records.follow(undefined, 'key');
    await records.write(
      'consumers',
      rows.map((row) => ({ ...row, aliases: [row.id] })),
    );
    const listed = [];
    for await (const page of allRows(records, 'consumers', 1)) listed.push(...page);
    expect(listed).toHaveLength(rows.length);
    expect(listed).toEqual(expect.arrayContaining(rows));
    expect(await records.ownersOf('consumers', ids)).toEqual(ids);
    expect((await records.follow(cursor, 'key')).changes).toEqual([{ table: 'consumers', ids }]);
  });

  test('a page goes on in order after an id that has been deleted', async () => {
    for (const id of ['d', 'b', 'a', 'c', 'e']) await put(id, id);
    await put('b', null);
    expect((await records.list('consumers', 'b', 2)).map(({ id }) => id)).toEqual(['c', 'd']);
    expect(await records.list('consumers', 'e', 2)).toEqual([]);
  });

  test('a later write drops expired rows, but not one whose end was taken off', async () => {
    for (const id of ['ends', 'stays']) await put(id, 'value', { expiresAtMs: START_MS + 1000 });
    await put('stays', 'value');
    nowMs += 1000;
    await put('other', 'value');
    expect(await valueOf('ends')).toBe('value');
    nowMs += 1;
    await put('other', 'value');
    expect((await records.list('consumers', undefined, 10)).map(({ id }) => id)).toEqual(['other', 'stays']);
  });

  test('the feed gives every change once and in order', async () => {
    await put('first', 'value');
    let feed = await records.follow(undefined, 'key');
    expect(feed.changes).toBeUndefined();
    const ids = Array.from({ length: 150 }, (_, i) => `row-${i}`);
    await Promise.all(ids.map((id) => records.write('revocations', [{ id, value: 'value' }])));
    const seen = [];
    do {
      feed = await records.follow(feed.cursor, 'key');
      seen.push(...feed.changes!);
    } while (feed.more);
    expect(seen).toEqual(ids.map((id) => ({ table: 'revocations', ids: [id] })));
    expect(await records.follow(feed.cursor, 'key')).toMatchObject({ changes: [], cursor: feed.cursor, more: false });
  });

  test('a follower of an empty store is told of the first change', async () => {
    const { cursor } = await records.follow(undefined, 'key');
    expect((await records.follow(cursor, 'key')).changes).toEqual([]);
    await put('a', 'value');
    expect([undefined, [{ table: 'consumers', ids: ['a'] }]]).toContainEqual(
      (await records.follow(cursor, 'key')).changes,
    );
  });

  test('the feed is bounded, and says so to a follower that fell off its end', async () => {
    await put('first', 'value');
    const { cursor } = await records.follow(undefined, 'key');
    await inParallel(1300, 100, (i) => put('busy', `${i}`));
    const feed = await records.follow(cursor, 'key');
    expect(feed.changes).toBeUndefined();
    expect((await records.follow(feed.cursor, 'key')).changes).toEqual([]);
  });

  test('the first ticket key that is offered stands', async () => {
    await records.follow(undefined, 'first');
    expect((await records.follow(undefined, 'second')).ticketKey).toBe('first');
  });
});
