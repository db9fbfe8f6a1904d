import { randomUUID } from 'node:crypto';
import fc from 'fast-check';
import { beforeAll, expect, test } from 'vitest';
import { ALGORITHMS } from '../../../../src/store/counters.js';
import { openMemoryStore, openRedisStore, type TimedStore } from '../../store/stores.js';
import { resource, startRedis } from '../../../support/index.js';
import { load, openRig, plan, policy } from '../rig.js';
import { lengthOf, type Rule } from './model-counters.js';
import { Model } from './model.js';
import { timelines, type Shape, type Step } from './timelines.js';

const SEED = Number(process.env.TOLLGATE_TEST_SEED ?? 5);
const RUNS = Number(process.env.TOLLGATE_TEST_RUNS ?? 30);
const SINCE = '2025-10-31T23:59:20.123Z';
/** Shortly before the day ends, both in UTC and from `SINCE`. */
const START_MS = Date.parse('2026-01-05T23:59:00.250Z');
const NAMES = ['a', 'b', 'c'];

let redis: TimedStore;
beforeAll(async () => {
  redis = await openRedisStore((await startRedis()).url);
});

function ruleOf({ algorithm, window, anchor, action, unit, sizes }: Shape, index: number, planIndex: number): Rule {
  const { limit, burst } = sizes[planIndex]!;
  const bucket = algorithm === 'TokenBucket' && burst !== undefined ? { burst: burst * unit } : {};
  return { name: NAMES[index]!, algorithm, window, anchor, action, limit: limit * unit, ...bucket };
}

function configOf(shapes: Shape[], callers: { id: string; plan: number }[], sharedKey: string) {
  const limitsOn = (planIndex: number) =>
    shapes.map((shape, i) => ({
      ...ruleOf(shape, i, planIndex),
      window: shape.window === 'day' ? 'day' : `${shape.window}ms`,
      key: shape.shared ? `'${sharedKey}'` : undefined,
      cost: `int(request.headers.units) * ${shape.unit}`,
      settle: `int(response.headers.units) * ${shape.unit}`,
    }));
  return load([
    policy([], {}, { cost: undefined }),
    ...[0, 1].map((i) => plan(`plan-${i}`, limitsOn(i))),
    ...callers.map(({ id, plan: i }) => resource('Consumer', id, { plan: `plan-${i}`, since: SINCE })),
  ]);
}

/** Plays a timeline on the model, the in-process store and the Lua, and counts in `seen` what it met. */
async function play(timeline: { shapes: Shape[]; steps: Step[] }, seen: Record<string, number>) {
  const shapes = structuredClone(timeline.shapes);
  const run = randomUUID();
  const callers = [0, 1].map((i) => ({ id: `caller-${i}-${run}`, plan: 0 }));
  const model = new Model(Date.parse(SINCE));
  const rigs = [await openRig([], openMemoryStore()), await openRig([], redis)];
  const admitted: { tickets: string[]; settle: ReturnType<Model['call']>['settle'] }[] = [];
  const count = (what: string) => (seen[what] = (seen[what] ?? 0) + 1);
  let [now, latest] = [0, 0];

  function moveTo(ms: number) {
    [now, latest] = [ms, Math.max(latest, ms)];
    for (const rig of rigs) rig.time.nowMs = ms;
  }

  function reload() {
    const snapshot = configOf(shapes, callers, run);
    for (const rig of rigs) rig.reload(snapshot);
  }

  async function call({ id, plan: planIndex }: (typeof callers)[number], units: number) {
    const asks = shapes.map((shape, i) => ({
      rule: ruleOf(shape, i, planIndex),
      owner: shape.shared ? 'all' : id,
      cost: units * shape.unit,
    }));
    const { answer, charged, settle } = model.call(asks, now);
    const replies = await Promise.all(rigs.map((rig) => rig.call({ consumer: id, headers: { units: String(units) } })));
    const [memory, lua] = replies.map(({ code, headers, used, ticket }) => ({
      code,
      headers,
      used,
      charged: !!ticket,
    }));
    expect({ memory, lua }).toEqual({ memory: { ...answer, charged }, lua: { ...answer, charged } });
    if (charged) admitted.push({ tickets: replies.map(({ ticket }) => ticket), settle });
    count(answer.code);
    return replies[1]!;
  }

  async function callAndRetry(caller: (typeof callers)[number], units: number, retry: boolean) {
    const { retryAfter } = await call(caller, units);
    if (!retry || retryAfter === undefined || retryAfter > 1e8) return;
    moveTo(now + (retryAfter - 1) * 1000);
    expect((await call(caller, units)).code, 'a second before Retry-After').toBe('quota_exceeded');
    moveTo(now + 1000);
    expect((await call(caller, units)).code, 'at Retry-After').toBe('ok');
    count('retries');
  }

  async function settle(back: number, units: number | undefined) {
    const request = admitted.at(-1 - back);
    if (request === undefined) return;
    const trueCost = units === undefined ? undefined : ({ name }: Rule) => units * shapes[NAMES.indexOf(name)]!.unit;
    request.settle(trueCost, now);
    const settled = rigs.map((rig, i) => rig.settle(request.tickets[i]!, trueCost && 200, { units: String(units) }));
    const [memory, lua] = await Promise.all(settled);
    expect(lua).toEqual(memory);
    for (const { delta } of lua!) if (delta) count(delta < 0 ? 'refunds' : 'debts');
  }

  moveTo(START_MS);
  reload();
  for (const step of timeline.steps) {
    const shape = shapes['limit' in step ? step.limit % shapes.length : 0]!;
    if (step.do === 'call') {
      for (let i = 0; i < step.times; i++) {
        await callAndRetry(callers[step.caller]!, step.cost, step.retry && i === step.times - 1);
        moveTo(now + step.gapMs);
      }
    }
    if (step.do === 'pause') moveTo(now + step.ms);
    if (step.do === 'pause for a window') moveTo(now + lengthOf(ruleOf(shape, 0, 0)) + step.offMs);
    // Further back, the answer depends on whether an expired counter has been dropped yet.
    if (step.do === 'step back') moveTo(latest - step.ms);
    if (step.do === 'settle') await settle(step.back, step.cost);
    if (step.do === 'edit') [shape.sizes[step.plan], shape.window] = [step.size, step.window ?? shape.window];
    if (step.do === 'change plan') callers[step.caller]!.plan ^= 1;
    if (step.do === 'edit' || step.do === 'change plan') reload();
  }
  for (const caller of callers) await call(caller, 0);
}

test.each([...ALGORITHMS.map((algorithm) => [[algorithm]]), [[...ALGORITHMS]]])(
  'the Lua, the in-process store and the model agree, and Retry-After is the first second that passes: %j',
  async (algorithms) => {
    const seen: Record<string, number> = {};
    await fc.assert(
      fc.asyncProperty(timelines(algorithms), (timeline) => play(timeline, seen)),
      { seed: SEED, numRuns: RUNS, includeErrorInReport: true },
    );
    for (const what of ['ok', 'quota_exceeded', 'cost_exceeds_limit', 'retries', 'refunds', 'debts'])
      expect(seen[what], what).toBeGreaterThan(10);
  },
  RUNS * 10_000,
);
