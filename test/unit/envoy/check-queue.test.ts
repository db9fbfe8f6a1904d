import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { CheckQueue } from '../../../src/envoy/check-queue.js';
import { tally } from '../../support/index.js';

function rig() {
  const clock = { ms: 0 };
  const [fates, answers, counts] = [[], [], { shed: 0, cancelled: 0 }];
  const queue = new CheckQueue({ onShed: () => counts.shed++, onCancelled: () => counts.cancelled++ }, () => clock.ms);
  function add(count: number, { costMs = 0, isCancelled = () => false, timeoutMs = undefined } = {}) {
    const run = () => {
      fates.push('run');
      clock.ms += costMs;
      return new Promise<void>((resolve) => answers.push(resolve));
    };
    for (let i = 0; i < count; i++) queue.add({ timeoutMs, isCancelled, run, shed: () => fates.push('shed') });
  }
  return { queue, clock, fates, counts, add, answerAll: () => answers.forEach((answer) => answer()) };
}

test('past 2,048 checks, waiting or running, more are shed at once, until some are answered', async () => {
  const { add, fates, counts, answerAll } = rig();
  add(2000);
  await nextTurn();
  add(50);
  expect(tally(fates)).toEqual({ run: 2000, shed: 2 });
  await nextTurn();
  answerAll();
  await nextTurn();
  add(2048);
  await nextTurn();
  expect(tally(fates)).toEqual({ run: 4096, shed: 2 });
  expect(counts).toEqual({ shed: 2, cancelled: 0 });
});

test('costly checks leave the event loop its turns, and the late ones are shed down to a short queue', async () => {
  const { add, fates } = rig();
  add(1000, { costMs: 10 });
  await nextTurn();
  expect(fates).toHaveLength(1);
  for (let turn = 0; turn < 300; turn++) await nextTurn();
  expect(tally(fates)).toEqual({ run: 151 + 128, shed: 1000 - 151 - 128 });
});

test.each([
  [200, 16],
  [600_000, 751],
])('with a timeout of %i ms, %i checks of 10 ms start before the rest are late', async (timeoutMs, inTime) => {
  const { add, fates } = rig();
  add(1000, { costMs: 10, timeoutMs });
  for (let turn = 0; turn < 900; turn++) await nextTurn();
  expect(fates.indexOf('shed')).toBe(inTime);
});

test('a new check goes before stale ones, which still run when there is time', async () => {
  const { queue, add, fates, clock } = rig();
  add(300);
  clock.ms += 1200;
  queue.add({ isCancelled: () => false, run: async () => void fates.push('new'), shed: () => fates.push('shed') });
  await nextTurn();
  expect(fates).toEqual(['new', ...Array(300).fill('run')]);
});

test('checks give way to input that waits to be read, but not for ever', async () => {
  const { add, fates, queue } = rig();
  add(1);
  let turns = 0;
  for (; fates.length === 0 && turns < 1000; turns++) {
    queue.noteUnreadInput();
    await nextTurn();
  }
  expect(turns).toBe(65);
});

test('a pause of the process sheds nothing from a short queue', async () => {
  const { add, fates, clock } = rig();
  add(128);
  clock.ms += 5000;
  await nextTurn();
  expect(tally(fates)).toEqual({ run: 128 });
});

test('a check that is cancelled while it waits is neither run nor answered', async () => {
  const { add, fates, counts } = rig();
  let cancelled = false;
  add(3, { isCancelled: () => cancelled });
  add(1);
  cancelled = true;
  await nextTurn();
  expect(fates).toEqual(['run']);
  expect(counts).toEqual({ shed: 0, cancelled: 3 });
});
