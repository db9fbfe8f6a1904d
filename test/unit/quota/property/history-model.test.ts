import fc from 'fast-check';
import { DateTime } from 'luxon';
import { expect, test } from 'vitest';
import { Reports } from '../../../../src/admin/report/pages.js';
import { resource, startCluster, startRedis, startSentinel, startValkey } from '../../../support/index.js';
import { openMemoryStore, openRedisStore, type TimedStore } from '../../store/stores.js';
import { billed, DAY, HOUR } from '../history-support.js';
import { load, openRig, plan, policy, SETTLE } from '../rig.js';

const SEED = Number(process.env.TOLLGATE_TEST_SEED ?? 16);
const RUNS = Number(process.env.TOLLGATE_TEST_RUNS ?? 12);
const ZONE = 'America/New_York';
/** The clocks in `ZONE` go forward three days later. */
const START_MS = Date.parse('2026-03-05T04:40:00Z');
const SINCE = { acme: '2026-01-01T05:10:00Z', zeta: '2026-02-11T17:00:00Z' };
const SIZES = { free: { calls: 8, tokens: 6 }, pro: { calls: 25, tokens: 20 } };
const KEPT = { calls: 1, tokens: 8 };
const SHARED_SIZE = 14;

const who = fc.constantFrom('acme' as const, 'zeta' as const);
const name = fc.constantFrom('calls' as const, 'tokens' as const);
const step = fc.oneof(
  { weight: 12, arbitrary: fc.record({ do: fc.constant('call'), who, cost: fc.integer({ min: 0, max: 6 }) }) },
  { weight: 6, arbitrary: fc.record({ do: fc.constant('settle'), pick: fc.nat(), cost: fc.option(fc.nat(12)) }) },
  {
    weight: 3,
    arbitrary: fc.record({ do: fc.constant('wait'), ms: fc.constantFrom(1, HOUR / 3, HOUR / 2, DAY, 5 * DAY) }),
  },
  { weight: 1, arbitrary: fc.record({ do: fc.constant('plan'), who, plan: fc.constantFrom('free', 'pro') }) },
  { weight: 1, arbitrary: fc.record({ do: fc.constant('override'), who, name, size: fc.nat(30) }) },
  { weight: 1, arbitrary: fc.record({ do: fc.constant('reset'), who }) },
);

/** Keeps a list of what happened, and works the bill out from it at the end. It shares no code with the product. */
class Model {
  nowMs = START_MS;
  readonly consumers = { acme: { plan: 'free', overrides: {} }, zeta: { plan: 'pro', overrides: {} } };
  readonly counted = new Map<string, number>();
  readonly events = [];

  resources() {
    const limits = (sizes) => [
      billed({ limit: sizes.calls, window: 'week', anchor: 'Consumer', timeZone: ZONE, history: KEPT.calls }),
      billed({
        name: 'tokens',
        limit: sizes.tokens,
        window: '1h',
        action: 'Audit',
        settle: SETTLE,
        history: 24 * KEPT.tokens,
      }),
    ];
    return [
      ...Object.entries(SIZES).map(([planName, sizes]) => plan(planName, limits(sizes))),
      ...Object.entries(this.consumers).map(([id, own]) =>
        resource('Consumer', id, {
          plan: own.plan,
          since: SINCE[id],
          overrides: Object.entries(own.overrides).map(([limitName, limit]) => ({ name: limitName, limit })),
        }),
      ),
      policy([{ name: 'shared', algorithm: 'FixedWindow', limit: SHARED_SIZE, window: '1h', key: "'all'" }]),
    ];
  }

  place(id: string, limitName: string) {
    const { plan: planName, overrides } = this.consumers[id];
    const midnight = DateTime.fromMillis(this.nowMs, { zone: limitName === 'calls' ? ZONE : 'UTC' }).startOf('day');
    let fromMs = this.nowMs - (this.nowMs % HOUR);
    let [toMs, goneMs] = [fromMs + HOUR, fromMs + HOUR + KEPT.tokens * DAY];
    if (limitName === 'calls') {
      const start = (weeks: number) => DateTime.fromISO(SINCE[id], { zone: ZONE }).plus({ weeks }).toMillis();
      let weeks = 0;
      while (start(weeks + 1) <= this.nowMs) weeks++;
      [fromMs, toMs, goneMs] = [start(weeks), start(weeks + 1), start(weeks + 1 + KEPT.calls)];
    }
    const day = { fromMs: Math.max(fromMs, +midnight), toMs: Math.min(toMs, +midnight.plus({ days: 1 })) };
    const included = overrides[limitName] ?? SIZES[planName][limitName];
    return {
      id,
      name: limitName,
      period: { fromMs, toMs },
      day,
      goneMs,
      latest: { plan: planName, included },
      included,
    };
  }

  /** Returns the reservation of an admitted call. */
  call(id: string, cost: number) {
    const [calls, tokens] = [this.place(id, 'calls'), this.place(id, 'tokens')];
    const counters: [string, number][] = [
      [`${id} ${calls.period.toMs}`, calls.included],
      [`shared ${tokens.period.toMs}`, SHARED_SIZE],
    ];
    if (cost === 0) {
      const isOpen = (place) =>
        this.events.some(
          (event) => event.id === id && event.name === place.name && event.period.toMs === place.period.toMs,
        );
      this.events.push(...[calls, tokens].filter(isOpen));
      return { status: 200 };
    }
    if (counters.some(([key, size]) => (this.counted.get(key) ?? 0) + cost > size)) {
      this.events.push({ ...calls, refused: 1 }, { ...tokens, refused: 1 });
      return { status: 429 };
    }
    for (const [key] of counters) this.counted.set(key, (this.counted.get(key) ?? 0) + cost);
    this.events.push({ ...calls, used: cost }, { ...tokens, unsettled: cost });
    return { status: 200, reservation: { place: tokens, cost, atMs: this.nowMs, open: true } };
  }

  /** Without a true cost, the client hung up. */
  settle(reservation, trueCost: number | null) {
    if (!reservation.open || this.nowMs >= reservation.atMs + HOUR) return;
    reservation.open = false;
    if (trueCost !== null)
      this.events.push({ ...reservation.place, latest: {}, used: trueCost, unsettled: -reservation.cost });
  }

  bill(id: string, limitName: string) {
    const periods = [];
    const rowIn = (rows, span, rest = {}) =>
      rows.find(({ fromMs }) => fromMs === span.fromMs) ??
      rows[rows.push({ ...span, used: 0, unsettled: 0, over: 0, refused: 0, ...rest }) - 1];
    for (const event of this.events) {
      if (event.id !== id || event.name !== limitName || event.goneMs <= this.nowMs) continue;
      const period = rowIn(periods, event.period, { days: [] });
      const rows = [period, rowIn(period.days, event.day)];
      for (let unit = 0; unit < (event.used ?? 0); unit++) {
        const isOver = period.used >= event.included;
        for (const row of rows) [row.used, row.over] = [row.used + 1, row.over + Number(isOver)];
      }
      for (const row of rows) {
        row.unsettled += event.unsettled ?? 0;
        row.refused += event.refused ?? 0;
        Object.assign(row, event.latest);
      }
    }
    return periods;
  }
}

async function play(steps, timed: TimedStore, seen: Record<string, number>) {
  const model = new Model();
  timed.time.nowMs = START_MS;
  const rig = await openRig(model.resources(), timed);
  const counterOf = async (consumer: string) =>
    (await rig.call({ consumer, cost: 0, dryRun: true })).decision.usages[0]!.counter;
  const tickets = [];
  for (const next of steps) {
    // Two requests in one millisecond have no order, so neither would have the latest plan.
    rig.time.nowMs = model.nowMs += next.ms ?? 1;
    if (next.do === 'call') {
      const { status, reservation } = model.call(next.who, next.cost);
      const reply = await rig.call({ consumer: next.who, cost: next.cost });
      expect(reply.status).toBe(status);
      if (reservation) tickets.push({ ticket: reply.ticket, reservation });
    } else if (next.do === 'settle' && tickets.length > 0) {
      const { ticket, reservation } = tickets.at(-1 - (next.pick % Math.min(4, tickets.length)));
      if (reservation.open && reservation.place.period.toMs <= model.nowMs) seen.late++;
      model.settle(reservation, next.cost);
      await rig.settle(ticket, next.cost === null ? undefined : 200, { 'x-cost': String(next.cost) });
    } else if (next.do === 'reset') {
      model.counted.delete(`${next.who} ${model.place(next.who, 'calls').period.toMs}`);
      await rig.store.counters.reset([await counterOf(next.who)]);
    } else if (next.do === 'plan' || next.do === 'override') {
      if (next.do === 'plan') model.consumers[next.who].plan = next.plan;
      else model.consumers[next.who].overrides[next.name] = next.size;
      rig.reload(model.resources());
    }
    await rig.meter.close(10_000);
  }
  const reports = new Reports(load(model.resources()), rig.store.counters, model.nowMs);
  for (const id of Object.keys(SINCE)) {
    for (const limitName of Object.keys(KEPT)) {
      const history = await rig.store.counters.history.read(limitName, (await counterOf(id)).callerHash);
      const expected = model.bill(id, limitName);
      expect(history?.periods ?? []).toEqual(expected.map((period) => ({ ...period, counterId: expect.any(String) })));
      const query = { name: limitName, caller: id, from: '2026-01-01', limit: 1000 };
      const { rows } = await reports.page(query);
      expect(rows.map(({ from, to, ...row }) => ({ ...row, fromMs: Date.parse(from), toMs: Date.parse(to) }))).toEqual(
        expected.map((period) => ({ ...period, days: undefined, caller: id, limit: limitName })),
      );
      for (const period of expected)
        for (const column of ['used', 'unsettled', 'over', 'refused']) seen[column] += period[column];
    }
  }
  seen.expired += model.events.filter(({ goneMs }) => goneMs <= model.nowMs).length;
}

test.each([
  ['the in-process store', undefined],
  ['Redis', () => startRedis()],
  ['Valkey', () => startValkey()],
  ['Sentinel', () => startSentinel({ downAfterMs: 60_000 })],
  ['a Cluster', () => startCluster()],
])(
  'the report on %s agrees with a model through plan changes, overrides, settlements and period ends',
  async (_, start) => {
    const deployment = await start?.();
    const seen = { used: 0, unsettled: 0, over: 0, refused: 0, late: 0, expired: 0 };
    await fc.assert(
      fc.asyncProperty(fc.array(step, { minLength: 40, maxLength: 100, size: 'max' }), async (steps) => {
        const timed = deployment ? await openRedisStore(deployment.url) : openMemoryStore();
        await play(steps, timed, seen).finally(() => timed.store.close());
      }),
      { seed: SEED, numRuns: RUNS, includeErrorInReport: true, endOnFailure: deployment !== undefined },
    );
    await deployment?.stop();
    for (const [what, count] of Object.entries(seen)) expect(count, what).toBeGreaterThan(5);
  },
  RUNS * 10_000,
);
