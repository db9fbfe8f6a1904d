import fc from 'fast-check';
import type { Rule } from './model-counters.js';

/** A limit with its numbers on each of two plans. Costs are multiples of its `unit`. */
export interface Shape extends Omit<Rule, 'name' | 'limit' | 'burst'> {
  unit: number;
  sizes: Size[];
  /** One counter for all callers. */
  shared: boolean;
}

export interface Size {
  limit: number;
  burst: number | undefined;
}

export type Step =
  | { do: 'call'; caller: number; cost: number; times: number; gapMs: number; retry: boolean }
  | { do: 'pause'; ms: number }
  | { do: 'pause for a window'; limit: number; offMs: number }
  | { do: 'step back'; ms: number }
  | { do: 'settle'; back: number; cost: number | undefined }
  | { do: 'edit'; limit: number; plan: number; size: Size; window: number | undefined }
  | { do: 'change plan'; caller: number };

const int = (min: number, max: number) => fc.noBias(fc.integer({ min, max }));
const pick = <const T>(...values: T[]) => fc.noBias(fc.constantFrom(...values));
const seldom = (oneIn: number) => int(1, oneIn).map((n) => n === 1);

const size = fc.record({ limit: int(1, 24), burst: fc.option(int(1, 24), { nil: undefined, freq: 2 }) });
const window = pick(1000, 1999, 7000, 60_000, 3_600_000, 30 * 86_400_000);

function shape(algorithms: Rule['algorithm'][]): fc.Arbitrary<Shape> {
  return fc
    .record({
      algorithm: pick(...algorithms),
      window,
      calendar: seldom(4),
      anchored: seldom(2),
      action: pick('Deny', 'Deny', 'Deny', 'Deny', 'Warn', 'Audit'),
      // 128 puts limits on both sides of 2,048. The largest takes products past what a double holds.
      unit: pick(1, 1, 128, 1009, 41_666_666_663),
      sizes: fc.tuple(size, size),
      shared: seldom(4),
    })
    .map(({ calendar, anchored, ...rest }) =>
      rest.algorithm === 'FixedWindow'
        ? { ...rest, window: calendar ? 'day' : rest.window, anchor: anchored ? 'Consumer' : undefined }
        : rest,
    );
}

const kind = <T extends Step['do']>(name: T) => fc.constant(name);
const steps: [weight: number, fc.Arbitrary<Step>][] = [
  [
    10,
    fc.record({
      do: kind('call'),
      caller: pick(0, 0, 0, 1),
      cost: pick(1, 1, 1, 1, 1, 2, 3, 7, 0, 20),
      times: pick(1, 1, 1, 3, 8),
      gapMs: pick(0, 1, 37, 400),
      retry: seldom(3),
    }),
  ],
  [3, fc.record({ do: kind('pause'), ms: fc.oneof(int(1, 300), int(1, 3000), int(1, 40_000)) })],
  [1, fc.record({ do: kind('pause for a window'), limit: int(0, 2), offMs: pick(-900, -75, -1, 0, 1) })],
  [1, fc.record({ do: kind('step back'), ms: int(1, 1000) })],
  [5, fc.record({ do: kind('settle'), back: pick(0, 0, 1, 2, 3, 6), cost: pick(0, 0, 0, 1, 2, 5, 24, undefined) })],
  [
    1,
    fc.record({
      do: kind('edit'),
      limit: int(0, 2),
      plan: int(0, 1),
      size,
      window: pick(undefined, undefined, undefined, 7000),
    }),
  ],
  [1, fc.record({ do: kind('change plan'), caller: pick(0, 0, 1) })],
];

export function timelines(algorithms: Rule['algorithm'][]) {
  const step = fc.oneof(...steps.map(([weight, arbitrary]) => ({ weight, arbitrary })));
  return fc.record({
    shapes: fc.array(shape(algorithms), { minLength: 1, maxLength: algorithms.length }),
    steps: fc.array(step, { maxLength: 70, size: 'max' }),
  });
}
