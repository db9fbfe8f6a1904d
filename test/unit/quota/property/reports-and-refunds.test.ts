import { randomUUID } from 'node:crypto';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ALGORITHMS } from '../../../../src/store/counters.js';
import { startRedis } from '../../../support/index.js';
import { callOf, domain, refund, report, rule } from '../../rate-limit/support.js';
import { openMemoryStore, openRedisStore, START_MS } from '../../store/stores.js';
import { load, openRig } from '../rig.js';
import { MOST_USAGE, newCounter, type ModelCounter, type Rule } from './model-counters.js';

const SEED = Number(process.env.TOLLGATE_TEST_SEED ?? 5);
const RUNS = Number(process.env.TOLLGATE_TEST_RUNS ?? 30);
const WINDOW_MS = 10_000;

/** The stores cut a wait of more than a century, and the model does not. */
const capped = (atMs: number) => Math.min(atMs, START_MS + 2 ** 41);

const redis = await openRedisStore((await startRedis()).url);
const rigs = [await openRig([], openMemoryStore()), await openRig([], redis)];

const steps = fc.array(
  fc.record({
    kind: fc.constantFrom('call', 'report', 'refund'),
    units: fc.oneof({ weight: 12, arbitrary: fc.nat(9) }, fc.constantFrom(25, 1e12)),
    // A negative pause steps the clock back from the latest time.
    pauseMs: fc.oneof(fc.nat(3), fc.nat(3000), fc.constantFrom(0, -1, -900, WINDOW_MS - 1, WINDOW_MS)),
  }),
  { minLength: 20, maxLength: 50 },
);

/** Applies one step to the model, and gives whether the descriptor is over its limit. */
function playOnModel(model: ModelCounter, limit: Rule, now: number, kind: string, units: number): boolean {
  const used = model.used(limit, now);
  if (kind === 'refund') {
    model.refundNewest(limit, now, units);
    return false;
  }
  const isOver = used + units > limit.limit;
  const counted = kind === 'report' ? Math.min(units, MOST_USAGE - used) : isOver ? 0 : units;
  if (counted > 0) model.spend(limit, now, counted);
  return isOver;
}

test.each(ALGORITHMS)(
  'the Lua, the in-process store and the model agree on reports and refunds: %s',
  async (algorithm) => {
    const seen = { overdrafts: 0, partialRefunds: 0, wholeRefunds: 0 };
    // The larger unit makes a sliding log round its times.
    const property = fc.asyncProperty(fc.constantFrom(1, 1000), steps, async (unit, timeline) => {
      const limit: Rule = { name: 'user', algorithm, limit: 10 * unit, window: WINDOW_MS, action: 'Deny' };
      const [model, user] = [newCounter(limit, 0), `user=${randomUUID()}`];
      const snapshot = load([domain([rule('user', { ...limit, window: `${WINDOW_MS}ms` })])]);
      for (const rig of rigs) rig.reload(snapshot);
      let latest = START_MS;
      for (const { kind, units: given, pauseMs } of timeline) {
        const now = latest + pauseMs;
        latest = Math.max(latest, now);
        const units = kind === 'call' ? Math.min(given || 1, 25) * unit : Math.min(given * unit, 1e12);
        const before = model.used(limit, now);
        const isOver = playOnModel(model, limit, now, kind, units);
        const expected = { isOver, used: model.used(limit, now), resetAtMs: capped(model.resetAt(limit, now)) };

        const sent = kind === 'refund' ? refund : report;
        const call = kind === 'call' ? callOf([user], { hits: units }) : callOf([sent(user, units)]);
        for (const rig of rigs) rig.time.nowMs = now;
        const [memory, lua] = (await Promise.all(rigs.map((rig) => rig.rateLimit(call)))).map(({ statuses }) => {
          const { used, resetAtMs } = statuses[0]!.shown!;
          return { isOver: statuses[0]!.isOver, used, resetAtMs: capped(resetAtMs) };
        });
        expect({ memory, lua }).toEqual({ memory: expected, lua: expected });
        if (kind === 'report' && isOver) seen.overdrafts++;
        if (kind === 'refund' && expected.used < before) seen[expected.used > 0 ? 'partialRefunds' : 'wholeRefunds']++;
      }
    });
    await fc.assert(property, { seed: SEED, numRuns: RUNS, includeErrorInReport: true });
    expect(Math.min(...Object.values(seen)), JSON.stringify(seen)).toBeGreaterThan(10);
  },
  RUNS * 10_000,
);
