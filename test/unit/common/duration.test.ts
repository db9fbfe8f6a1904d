import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatDuration, parseDurationMs } from '../../../src/common/duration.js';

test.each([
  ['0s', 0],
  ['500ms', 500],
  ['5m', 300_000],
  ['90m', 5_400_000],
  ['1h30m', 5_400_000],
  ['1m1ms', 60_001],
  ['30d', 2_592_000_000],
])('%s is %i ms', (text, ms) => expect(parseDurationMs(text)).toBe(ms));

test.each(['', '5', 's', '-1s', '1.5h', '1 s', '1S', '1s1m', '1s1s', '1w', '1s\n', '999999999d'])(
  '%j is no duration',
  (text) => {
    expect(parseDurationMs(text)).toBeUndefined();
  },
);

test('a formatted duration reads back the same', () => {
  fc.assert(
    fc.property(fc.maxSafeNat(), (ms) => parseDurationMs(formatDuration(ms)) === ms),
    { seed: 3 },
  );
});
