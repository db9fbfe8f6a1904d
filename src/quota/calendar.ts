import { LRUCache } from 'lru-cache';
import { DateTime } from 'luxon';
import type { CalendarPeriod } from '../config/schema/limit.js';

/** The starts of the previous, the present and the next period, and the end of the next. */
export type Boundaries = readonly [number, number, number, number];

const MEAN_LENGTH_MS = { day: 86_400_000, week: 604_800_000, month: 2_629_746_000 };

// Boundaries are cached, because time zone arithmetic costs tens of microseconds and they hold for a whole period.
const recent = new LRUCache<string, Boundaries>({ max: 20_000 });

/** Returns a function that gives the start of the period that is so many periods after the one around `nowMs`. */
export function periodStarts(
  period: CalendarPeriod,
  zone: string,
  sinceMs: number | undefined,
  nowMs: number,
): (offset: number) => number {
  const given = DateTime.fromMillis(sinceMs ?? nowMs, { zone });
  // Days are counted from noon, because a late hour that a clock change skips would slip into the next day.
  const origin = sinceMs === undefined ? given.set({ hour: 12 }) : given;
  // Each boundary is counted from the origin, not from the one before: 31 January, 28 February, 31 March.
  const boundary = (index: number): number => {
    const moved = origin.plus({ [period]: index });
    return (sinceMs === undefined ? firstInstant(moved.startOf(period)) : moved).toMillis();
  };
  let index = Math.floor((nowMs - origin.toMillis()) / MEAN_LENGTH_MS[period]);
  while (boundary(index) > nowMs) index--;
  while (boundary(index + 1) <= nowMs) index++;
  return (offset) => boundary(index + offset);
}

/** Midnight comes twice where clocks go back over it. The day always starts at the first of the two. */
function firstInstant(time: DateTime): DateTime {
  return DateTime.min(time, ...time.getPossibleOffsets());
}

/** Returns the calendar periods around `nowMs`. They start at the anniversaries of `sinceMs`, or else at midnight. */
export function boundariesAround(
  period: CalendarPeriod,
  zone: string,
  sinceMs: number | undefined,
  nowMs: number,
): Boundaries {
  const key = `${period} ${zone} ${sinceMs}`;
  let boundaries = recent.get(key);
  if (boundaries === undefined || nowMs < boundaries[1] || nowMs >= boundaries[2]) {
    const start = periodStarts(period, zone, sinceMs, nowMs);
    boundaries = [start(-1), start(0), start(1), start(2)];
    recent.set(key, boundaries);
  }
  return boundaries;
}
