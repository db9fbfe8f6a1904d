import { expect, test } from 'vitest';
import { startCrowd } from '../e2e/admin/many-consumers.js';

/**
 * Left to itself, V8 lets garbage pile up under long work, which hides what is really held. The records come to over
 * 50 MB and an idle server's heap to over 30, so one that held them would die under this ceiling. The young space is
 * small because each collection becomes a full one when the old space has no room for all of it.
 */
const NODE_OPTIONS = '--max-old-space-size=64 --max-semi-space-size=2';

test('100,000 consumers import, page and export whole in the memory of 20,000', { timeout: 1_200_000 }, async () => {
  const { growTo, redisMB } = await startCrowd({ NODE_OPTIONS });
  const [few, many] = [await growTo(20_000), await growTo(100_000)];
  console.table(few);
  console.table(many);
  console.log(`Redis holds ${await redisMB()} MB`);
  const peakMB = (figures: typeof few) => Math.max(...Object.values(figures).map(({ rssMB }) => rssMB));
  expect(peakMB(many)).toBeLessThan(peakMB(few) * 1.25);
});
