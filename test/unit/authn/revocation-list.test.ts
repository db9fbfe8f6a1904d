import { expect, test } from 'vitest';
import { checkImport } from '../../../src/admin/transfer/import.js';
import { revocationCapacity } from '../../../src/authn/revocation-capacity.js';
import { RevocationList, RevocableToken } from '../../../src/authn/revocation-list.js';
import { revocationId, revocationRow } from '../../../src/authn/revocation.js';
import { Revoker } from '../../../src/registry/revoker.js';
import { Denial } from '../../../src/common/denial.js';
import { silentLog } from '../../../src/common/log.js';
import { SecretCipher } from '../../../src/consumers/secret-cipher.js';
import { Follower } from '../../../src/store/follower.js';
import { createMemoryStore } from '../../../src/store/memory/memory-store.js';
import { StoreUnavailableError } from '../../../src/store/store.js';
import { authenticator, load } from '../admission/support.js';
import { retainedBy } from '../common/memory/retained.js';

const START_MS = Date.UTC(2030, 0);
const MINUTE_MS = 60_000;
const iso = (ms: number) => new Date(ms).toISOString();
const names = (count: number, from = 0) => Array.from({ length: count }, (_, i) => `user-${from + i}`);
const idOf = (subject: string) => revocationId({ authenticator: 'sso', subject });

function open(capacity?: number) {
  const time = { nowMs: START_MS };
  const clock = () => time.nowMs;
  const store = createMemoryStore(clock);
  const { records } = store;
  const logged: string[] = [];
  const note = (_: object, message: string) => void logged.push(message);
  const list = new RevocationList(records, clock, { capacity, log: { ...silentLog, warn: note, info: note } });
  const follower = new Follower({ store, caches: [list], clock, staleMs: 0, log: silentLog });
  const replica = { store, clock, follower, revocations: list, cipher: new SecretCipher() };
  const snapshot = load([authenticator('sso')]);
  const revokes = (subject: string, issuedAtMs = START_MS) =>
    list.revokes(new RevocableToken('sso', 'fingerprint', subject, 'jti', issuedAtMs), time.nowMs);
  return {
    ...{ time, records, list, logged, revokes, sync: () => follower.sync() },
    revoker: new Revoker(snapshot, replica),
    checkImport: (subjects: string[]) =>
      checkImport(
        subjects.map((subject) => JSON.stringify({ kind: 'Revocation', authenticator: 'sso', subject })),
        { snapshot, replica } as never,
        { force: false, firstLine: 1 },
      ),
    /** Writes as another replica would, one with more room. */
    put(subjects: string[], lifeMs?: number) {
      const [revokedAt, expiresAt] = [iso(time.nowMs), lifeMs === undefined ? undefined : iso(time.nowMs + lifeMs)];
      const rows = subjects.map((subject) => ({ id: idOf(subject), authenticator: 'sso', subject, revokedAt }));
      return records.write(
        'revocations',
        rows.map((row) => revocationRow({ ...row, expiresAt })),
      );
    },
    lift: (subjects: string[]) =>
      records.write(
        'revocations',
        subjects.map((one) => ({ id: idOf(one), value: null })),
      ),
    async revokedAmong(subjects: string[]) {
      const answers = await Promise.all(subjects.map(async (subject) => revokes(subject)));
      return subjects.filter((_, i) => answers[i] !== false);
    },
  };
}

test('a revocation takes under 80 bytes', async () => {
  const { put, list, records } = open();
  await put(names(40_000));
  await records.list('revocations', undefined, 1);
  const { bytes } = await retainedBy(() => list.refreshAll());
  expect(bytes / 40_000).toBeLessThan(80);
  expect(list.size).toBe(40_000);
});

test('expired rows are not loaded, and those that expire later are dropped without any write', async () => {
  const { put, time, list, sync } = open();
  await put(names(10), MINUTE_MS);
  await put(names(5, 10), 10 * MINUTE_MS);
  time.nowMs += 2 * MINUTE_MS;
  await list.refreshAll();
  expect(list.size).toBe(5);
  await sync();
  time.nowMs += 10 * MINUTE_MS;
  await sync();
  expect(list.size).toBe(0);
});

test.each([undefined, 1000, 50])('with room for %s, every answer agrees with the store', async (capacity) => {
  const { put, lift, time, list, sync, revokedAmong } = open(capacity);
  const everyone = names(3000);
  const expiries = new Map<string, number>();
  let seed = 1;
  const random = (below: number) => (seed = (seed * 48_271) % 2_147_483_647) % below;
  for (let step = 0; step < 12; step++) {
    const some = names(1000, random(2000));
    if (step % 4 === 2) {
      await lift(some);
      some.forEach((subject) => expiries.delete(subject));
    } else {
      const lifeMs = (1 + random(10)) * MINUTE_MS;
      await put(some, lifeMs);
      some.forEach((subject) => expiries.set(subject, time.nowMs + lifeMs));
    }
    time.nowMs += random(MINUTE_MS);
    await (step % 3 === 2 ? list.refreshAll() : sync());
    expect(await revokedAmong(everyone)).toEqual(everyone.filter((one) => time.nowMs < (expiries.get(one) ?? 0)));
    expect(list.size).toBeLessThanOrEqual(list.capacity);
  }
});

test('no revocation lapses during a reload, or after one that broke off', async () => {
  const { put, list, records, sync, revokedAmong } = open();
  const subjects = names(1200);
  await put(subjects);
  await sync();
  const listRows = records.list.bind(records);
  let pages = 0;
  records.list = async (...args) => {
    expect(await revokedAmong(subjects)).toHaveLength(1200);
    if (++pages === 3) throw new StoreUnavailableError('it is down');
    return listRows(...args);
  };
  await expect(list.refreshAll()).rejects.toThrow('it is down');
  expect(await revokedAmong(subjects)).toHaveLength(1200);
});

test('rows that found no room are asked for, refuse in an outage, and are loaded once there is room', async () => {
  const { put, lift, list, records, sync, revokes, logged } = open(10);
  const subjects = names(15);
  await put(subjects);
  await sync();
  expect([list.size, list.overflows]).toEqual([10, true]);
  expect(logged).toEqual([expect.stringContaining('more revocations than fit')]);
  for (const subject of subjects) expect(await revokes(subject, START_MS + 1)).toBe(false);

  records.lookUp = () => Promise.reject(new StoreUnavailableError('it is down'));
  const answers = await Promise.all(subjects.map(async (subject) => revokes(subject)));
  expect(answers.filter((answer) => answer instanceof Denial && answer.code === 'unavailable')).toHaveLength(5);
  const held = subjects.filter((_, i) => answers[i] === true);
  expect(held).toHaveLength(10);

  await lift(held.slice(0, 5));
  await sync();
  expect([list.size, list.overflows]).toEqual([10, false]);
  expect(subjects.filter((subject) => revokes(subject) === true)).toHaveLength(10);
  expect(logged.at(-1)).toBe('all revocations fit again');
});

test('a full list refuses a new revocation, until one is lifted or expires', async () => {
  const { revoker, time } = open(2);
  const revoke = (subject: string, expiresAt?: string) => revoker.revoke({ authenticator: 'sso', subject, expiresAt });
  await revoke('alice');
  await revoke('bob', iso(START_MS + 5000));
  await expect(revoke('carol')).rejects.toMatchObject({
    code: 'conflict',
    message: expect.stringMatching(/holds 2 revocations, and its heap allows 2; raise .*max-old-space-size/),
  });
  await revoke('alice');
  await revoker.lift(idOf('alice'));
  await revoke('carol');
  time.nowMs += 5000;
  await revoke('dave');
  await expect(revoke('bob')).rejects.toMatchObject({ code: 'conflict' });
});

test('an import is refused if its new revocations do not fit', async () => {
  const { checkImport } = open(5);
  await (await checkImport(names(4))).write();
  await expect(checkImport(names(6))).rejects.toThrow('there is no room for 2 more');
  await (await checkImport(names(5))).write();
});

test('the maximum follows the heap', () => {
  const heapBytes = 216 * 2 ** 20;
  expect(revocationCapacity(true, heapBytes)).toBe(1_769_472);
  expect(revocationCapacity(true, 2 * heapBytes)).toBe(2 * 1_769_472);
  expect(revocationCapacity(false, heapBytes)).toBe(355_766);
});
