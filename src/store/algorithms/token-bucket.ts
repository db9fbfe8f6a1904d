import { MAX_USED, resetAfterFirstCharge, type AlgorithmDefinition, type Opener, type Stored } from './algorithm.js';

/** A longer wait than this, which is about 139 years, is reported as this. */
const LONGEST_WAIT_MS = 2 ** 42;

/** `redis/lua/token-bucket.lua` explains each field. */
interface Level {
  used: number;
  credit: number;
  atMs: number;
  limit: number;
  capacity: number;
  lastFullMs: number;
  setAside: number;
  setAsideUntilMs: number;
}

export type Bucket = Readonly<Level> & Stored;

const FULL = { used: 0, credit: 0, limit: 0, capacity: 0, lastFullMs: 0, setAside: 0, setAsideUntilMs: 0 };

function refill(level: Level, nowMs: number, windowMs: number): void {
  const atMs = Math.max(level.atMs, nowMs);
  const earned = BigInt(atMs - level.atMs) * BigInt(level.limit) + BigInt(level.credit);
  level.used -= Number(earned / BigInt(windowMs));
  level.credit = Number(earned % BigInt(windowMs));
  level.atMs = atMs;
  if (level.used <= 0) Object.assign(level, { used: 0, credit: 0, lastFullMs: atMs });
  if (level.setAsideUntilMs <= atMs) level.setAside = 0;
}

function resize(level: Level, capacity: number, windowMs: number): void {
  const overflow = Math.min(level.used, level.capacity) - capacity;
  if (overflow > 0) {
    level.used -= overflow;
    level.setAside += overflow;
    level.setAsideUntilMs = level.atMs + windowMs;
  } else if (capacity > level.capacity) {
    const restored = Math.min(level.setAside, capacity - level.capacity, MAX_USED - level.used);
    level.used += restored;
    level.setAside -= restored;
  }
  level.capacity = capacity;
}

const openTokenBucket: Opener<Bucket> = (counter, nowMs, stored, save, isAdjustment) => {
  const { windowMs } = counter;
  const level: Level = { ...(stored ?? { ...FULL, atMs: nowMs }) };
  refill(level, nowMs, windowMs);
  // A full bucket with nothing set aside behaves like a new one, whether or not its state has been deleted yet.
  if (level.used === 0 && level.setAside === 0) [level.limit, level.capacity] = [counter.limit, counter.capacity];
  const { limit, capacity } = isAdjustment ? level : counter;
  const edited = level.limit !== limit || level.capacity !== capacity;
  resize(level, capacity, windowMs);
  level.limit = limit;

  const refilledAtMs = (units: number): number => {
    const missing = BigInt(units) * BigInt(windowMs) - BigInt(level.credit);
    return level.atMs + Math.min(Number((missing + BigInt(limit - 1)) / BigInt(limit)), LONGEST_WAIT_MS);
  };
  const store = (): void => {
    save({ ...level, expiresAtMs: Math.max(refilledAtMs(level.used), level.setAsideUntilMs) });
  };

  return {
    get used() {
      return level.used;
    },
    resetAtMs: () => (level.used === 0 ? nowMs : refilledAtMs(level.used)),
    retryAtMs: refilledAtMs,
    spend(amount) {
      level.used += amount;
      store();
      return level.atMs;
    },
    refund(amount, receipt) {
      if (level.used === 0 || receipt < level.lastFullMs) return 0;
      const refunded = Math.min(amount, level.used);
      level.used -= refunded;
      if (level.used === 0) level.credit = 0;
      store();
      return refunded;
    },
    keepEdit() {
      if (edited) store();
    },
  };
};

export const tokenBucket: AlgorithmDefinition<Bucket> = {
  luaFile: 'token-bucket',
  open: openTokenBucket,
  options: ['burst'],
  zeroLimitError: 'a bucket must refill: give at least 1',
  unitsExpireSeparately: false,
  writesBackOnePart: true,
  unitsStillCounting({ limit, windowMs, capacity }, { receipt: fullAtMs, units }, nowMs) {
    const leftMs = fullAtMs - nowMs;
    if (leftMs <= 0) return 0;
    // The store's bucket has refilled at the same rate as the replica's, so it lacks at most what that one still lacks.
    return Math.min(units, capacity, Math.floor(((leftMs - 1) * limit) / windowMs) + 1);
  },
  resetAfterCharge(before) {
    const { counter, cost, used, resetAtMs } = before;
    if (used === 0) return resetAfterFirstCharge(openTokenBucket, before);
    return resetAtMs + Math.floor((cost * counter.windowMs) / counter.limit);
  },
};
