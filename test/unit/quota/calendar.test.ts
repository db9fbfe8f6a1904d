import { expect, test } from 'vitest';
import { boundariesAround } from '../../../src/quota/calendar.js';
import { resource } from '../../support/index.js';
import { openRig, plan, policy } from './rig.js';

const HOUR = 3_600_000;
const at = Date.parse;

// prettier-ignore
test.each([
  ['a 23-hour day', 'day', 'America/New_York', undefined, '2026-03-08T00:00-05:00', '2026-03-09T00:00-04:00'],
  ['a 25-hour day', 'day', 'America/New_York', undefined, '2026-11-01T00:00-04:00', '2026-11-02T00:00-05:00'],
  ['a change of half an hour', 'day', 'Australia/Lord_Howe', undefined, '2026-10-04T00:00+10:30', '2026-10-05T00:00+11:00'],
  ['a day with no midnight', 'day', 'America/Santiago', undefined, '2024-09-08T01:00-03:00', '2024-09-09T00:00-03:00'],
  ['a day with two midnights', 'day', 'America/Havana', undefined, '2024-11-03T00:00-04:00', '2024-11-04T00:00-05:00'],
  ['the eve of a day with no last hour', 'day', 'America/Nuuk', undefined, '2025-03-28T00:00-02:00', '2025-03-29T00:00-02:00'],
  ['a leap day', 'day', 'UTC', undefined, '2028-02-29T00:00Z', '2028-03-01T00:00Z'],
  ['a week from Monday, over the new year', 'week', 'Asia/Kolkata', undefined, '2025-12-29T00:00+05:30', '2026-01-05T00:00+05:30'],
  ['a week in which clocks change', 'week', 'Europe/Paris', undefined, '2026-03-23T00:00+01:00', '2026-03-30T00:00+02:00'],
  ['a leap February', 'month', 'Asia/Tokyo', undefined, '2028-02-01T00:00+09:00', '2028-03-01T00:00+09:00'],
  ['the 31st, into February', 'month', 'UTC', '2026-01-31T09:30Z', '2026-01-31T09:30Z', '2026-02-28T09:30Z'],
  ['the 31st, out of February', 'month', 'UTC', '2026-01-31T09:30Z', '2026-02-28T09:30Z', '2026-03-31T09:30Z'],
  ['the 31st, in a leap year', 'month', 'UTC', '2026-01-31T09:30Z', '2028-02-29T09:30Z', '2028-03-31T09:30Z'],
  ['a since on a leap day', 'month', 'UTC', '2024-02-29T12:00Z', '2025-02-28T12:00Z', '2025-03-29T12:00Z'],
  ['a since that is the 31st only in its zone', 'month', 'Europe/Paris', '2026-01-30T23:30Z', '2026-02-28T00:30+01:00', '2026-03-31T00:30+02:00'],
  ['a since in the hour that is skipped', 'day', 'Europe/Paris', '2026-01-10T02:30+01:00', '2026-03-29T03:30+02:00', '2026-03-30T02:30+02:00'],
  ['a since that is still to come', 'week', 'UTC', '2026-06-03T10:00Z', '2026-05-20T10:00Z', '2026-05-27T10:00Z'],
] as const)('%s', (_, period, zone, since, start, end) => {
  const around = (nowMs: number) => boundariesAround(period, zone, since && at(since), nowMs);
  for (const nowMs of [at(start), at(start) + 1.5 * HOUR, at(end) - HOUR / 2, at(end) - 1]) {
    around(0); // Or the answer would come from the cache.
    expect(around(nowMs).slice(1, 3), new Date(nowMs).toISOString()).toEqual([at(start), at(end)]);
  }
  expect(around(at(end)).slice(0, 2)).toEqual([at(start), at(end)]);
  expect(around(at(start) - 1).slice(2)).toEqual([at(start), at(end)]);
});

test('a Consumer since the 31st is billed on the last day of each shorter month', async () => {
  const monthly = { name: 'month', algorithm: 'FixedWindow', limit: 1, window: 'month', anchor: 'Consumer' };
  const acme = resource('Consumer', 'acme', { plan: 'paid', since: '2027-12-31T09:30:00Z' });
  const rig = await openRig([policy(), plan('paid', [monthly]), acme]);
  rig.time.nowMs = at('2028-01-01');
  const renewals = [];
  while (renewals.length < 5) {
    expect(await rig.statuses(1, { consumer: 'acme' })).toEqual([200]);
    rig.advance((await rig.call({ consumer: 'acme' })).retryAfter! * 1000);
    renewals.push(new Date(rig.time.nowMs).toISOString().slice(5, 16));
  }
  expect(renewals).toEqual(['01-31T09:30', '02-29T09:30', '03-31T09:30', '04-30T09:30', '05-31T09:30']);
});
