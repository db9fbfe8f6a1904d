import { Histogram, Registry } from 'prom-client';
import { expect, test } from 'vitest';
import { FastHistogram } from '../../../src/telemetry/fast-histogram.js';

test("a registry prints a FastHistogram exactly as it prints prom-client's own histogram", async () => {
  const [ours, theirs] = [new Registry(), new Registry()];
  const series = new FastHistogram(ours, 'size', 'Sizes.', [1, 2]).series({ kind: 'a' });
  const histogram = new Histogram({
    name: 'size',
    help: 'Sizes.',
    buckets: [1, 2],
    labelNames: ['kind'],
    registers: [theirs],
  });
  for (const value of [0.5, 1, 2, 3]) {
    series.observe(value);
    histogram.observe({ kind: 'a' }, value);
  }
  expect(await ours.metrics()).toBe(await theirs.metrics());
});
