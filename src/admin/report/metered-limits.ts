import { DateTime } from 'luxon';
import type { Snapshot } from '../../policy/snapshot.js';
import { periodStarts } from '../../quota/calendar.js';
import type { Limit } from '../../quota/limit.js';
import type { PeriodHistory } from '../../store/history.js';

const HOUR_MS = 3_600_000;
const DAY_MS = 24 * HOUR_MS;
/** Two calendar periods in a row differ in length by less than this share. February and March differ by 11%. */
const LENGTH_SPREAD = 0.15;
/** No time zone's midnight is further than this from midnight in UTC. */
const WIDEST_OFFSET_MS = 14 * HOUR_MS;

/** Returns the names of the limits that keep a history, in order. */
export function meteredNames({ limits }: Snapshot): string[] {
  return [...new Set([...limits.values()].flatMap(({ name, history }) => (history ? [name] : [])))].sort();
}

/** Guesses the end of the following period from a period's own length, for a limit that is no longer configured. */
function guessNextEndMs({ fromMs, toMs }: PeriodHistory): number {
  const days = Math.round((toMs - fromMs) / DAY_MS);
  if (days < 28 || days > 31) return toMs + (toMs - fromMs);
  const sameDay = DateTime.fromMillis(toMs + WIDEST_OFFSET_MS, { zone: 'UTC' });
  return sameDay.plus({ months: 1 }).toMillis() - WIDEST_OFFSET_MS;
}

/** The configured limits of one name. They give a stored period its calendar and its time zone. */
export class MeteredLimits {
  readonly limits: readonly Limit[];
  private readonly byCounterId: ReadonlyMap<string, Limit>;

  constructor(
    readonly name: string,
    snapshot: Snapshot,
  ) {
    const named = [...snapshot.limits.values()].filter((limit) => limit.name === name);
    this.limits = named.filter(({ history }) => history !== undefined);
    this.byCounterId = new Map(named.map((limit) => [limit.counterId, limit]));
  }

  zoneOf({ counterId }: PeriodHistory): string {
    return (this.byCounterId.get(counterId.split('.')[0] ?? '') ?? this.limits[0])?.timeZone ?? 'UTC';
  }

  /** Whether the period is the one just before the open one. A caller that was idle then has no such period. */
  isPrevious(period: PeriodHistory, nowMs: number): boolean {
    const lengthMs = period.toMs - period.fromMs;
    const closedForMs = nowMs - period.toMs;
    // Calendar arithmetic is slow, so it is used only near the end of the open period.
    if (closedForMs < lengthMs * (1 - LENGTH_SPREAD)) return closedForMs >= 0;
    if (closedForMs > lengthMs * (1 + LENGTH_SPREAD)) return false;
    const [counterId = '', since] = period.counterId.split('.');
    const limit = this.byCounterId.get(counterId);
    if (limit === undefined) return nowMs < guessNextEndMs(period);
    if (typeof limit.window === 'number') return closedForMs < lengthMs;
    const sinceMs = since === undefined ? undefined : parseInt(since, 36);
    return nowMs < periodStarts(limit.window, limit.timeZone, sinceMs, period.toMs)(1);
  }
}
