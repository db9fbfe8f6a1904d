import { expect, test, vi } from 'vitest';
import { KeyUses } from '../../../src/consumers/key-uses.js';
import { MemoryRecords } from '../../../src/store/memory/memory-records.js';

const HOUR_MS = 3_600_000;
const NOON_MS = Date.UTC(2026, 0, 5, 12);

test('a key is written once an hour, and the change feed does not tell of it', async () => {
  const records = new MemoryRecords(() => NOON_MS);
  const { cursor } = await records.follow(undefined, 'ticket key');
  const raise = vi.spyOn(records, 'raiseLastUses');
  const uses = new KeyUses(records);
  for (const minutes of [1, 30, 59, 61]) {
    uses.note('a', NOON_MS + minutes * 60_000);
    await uses.flush();
  }
  expect(raise).toHaveBeenCalledTimes(2);
  expect(await uses.read(['a', 'unused'])).toEqual(new Map([['a', NOON_MS + HOUR_MS]]));
  expect((await records.follow(cursor, 'ticket key')).changes).toEqual([]);
});

test('a use outlasts an outage, never hides a later one, and goes with its key', async () => {
  const records = new MemoryRecords(() => NOON_MS);
  const uses = new KeyUses(records);
  vi.spyOn(records, 'raiseLastUses').mockRejectedValueOnce(new Error('away'));
  uses.note('a', NOON_MS);
  uses.note('b', NOON_MS);
  await uses.flush();
  await records.raiseLastUses(new Map([['b', NOON_MS + HOUR_MS]]));
  await uses.flush();
  expect(await records.readLastUses(['a', 'b'])).toEqual([NOON_MS, NOON_MS + HOUR_MS]);
  await uses.forget(['a']);
  expect(await records.readLastUses(['a'])).toEqual([undefined]);
});
