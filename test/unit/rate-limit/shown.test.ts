import { expect, test } from 'vitest';
import { shownNumbers } from '../../../src/admission/rate-limit/shown.js';

const usage = (fields: object): any => ({
  counter: { capacity: 10, windowMs: 60_000 },
  remaining: 10,
  nowMs: 5000,
  resetAtMs: 5000,
  retryAtMs: 0,
  ...fields,
});

test('a call that can never fit an empty counter is told to wait for a window', () => {
  expect(shownNumbers(usage({ result: 'denied' }))).toEqual({ limit: 10, remaining: 0, resetSeconds: 60 });
});

test('an empty counter that is only read has nothing to wait for', () => {
  expect(shownNumbers(usage({ result: 'allowed' }))).toEqual({ limit: 10, remaining: 10, resetSeconds: 0 });
});
