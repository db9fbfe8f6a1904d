import { DateTime } from 'luxon';
import { invalidField } from '../../registry/refusal.js';
import type { CallerHistory, PeriodHistory, Totals } from '../../store/history.js';
import type { MeteredLimits } from './metered-limits.js';
import type { ReportRow } from './row.js';

export interface ReportFilter {
  readonly period?: 'current' | 'previous';
  /** A date, which means its midnight in the limit's time zone, or a time with a zone. */
  readonly from?: string;
  readonly to?: string;
  readonly by?: 'period' | 'day';
}

/** A row's place among those of its caller. It stays the same when other rows come and go. */
export type RowKey = readonly [fromMs: number, counterId: string];

export interface SelectedRow {
  readonly key: RowKey;
  readonly row: ReportRow;
}

export function compareRowKeys([aMs, aId]: RowKey, [bMs, bId]: RowKey): number {
  return aMs - bMs || Number(aId > bId) - Number(aId < bId);
}

/** Turns histories into the rows that a filter asks for. It caches times, so it must not outlive one request. */
export class Selection {
  private readonly ranges = new Map<string, readonly [number, number]>();
  private readonly times = new Map<string, string>();
  private readonly period: ReportFilter['period'];

  constructor(
    private readonly metered: MeteredLimits,
    private readonly filter: ReportFilter,
    private readonly nowMs: number,
  ) {
    this.period = filter.period ?? ((filter.from ?? filter.to) === undefined ? 'current' : undefined);
    const [fromMs, toMs] = this.rangeIn(metered.limits[0]?.timeZone ?? 'UTC');
    if (toMs <= fromMs) throw invalidField(['to'], 'must be later than from, since the range ends just before it');
  }

  /** Returns the rows oldest first. A range holds the rows that start in it, so two adjacent ranges share no row. */
  rowsOf({ caller, periods }: CallerHistory): SelectedRow[] {
    const rows = periods.flatMap((period) => {
      if (!this.includes(period)) return [];
      const zone = this.metered.zoneOf(period);
      const [fromMs, toMs] = this.rangeIn(zone);
      return (this.filter.by === 'day' ? period.days : [period])
        .filter((totals) => totals.fromMs >= fromMs && totals.fromMs < toMs)
        .map((totals) => ({ key: [totals.fromMs, period.counterId] as const, row: this.rowOf(caller, totals, zone) }));
    });
    return rows.sort((a, b) => compareRowKeys(a.key, b.key));
  }

  private includes(period: PeriodHistory): boolean {
    if (this.period === 'previous') return this.metered.isPrevious(period, this.nowMs);
    return this.period === undefined || (period.fromMs <= this.nowMs && this.nowMs < period.toMs);
  }

  private rowOf(caller: string, totals: Totals, zone: string): ReportRow {
    const { plan, used, unsettled, included, over, refused } = totals;
    const [from, to] = [this.timeIn(zone, totals.fromMs), this.timeIn(zone, totals.toMs)];
    return { caller, plan: plan || null, limit: this.metered.name, from, to, used, unsettled, included, over, refused };
  }

  private rangeIn(zone: string): readonly [number, number] {
    let range = this.ranges.get(zone);
    if (range === undefined) {
      const instantOf = (text: string): number => {
        const time = DateTime.fromISO(text, { zone });
        // Midnight comes twice where clocks go back over it, and the day starts at the first.
        return (text.includes('T') ? time : DateTime.min(time, ...time.getPossibleOffsets())).toMillis();
      };
      const { from, to } = this.filter;
      range = [from === undefined ? -Infinity : instantOf(from), to === undefined ? Infinity : instantOf(to)];
      this.ranges.set(zone, range);
    }
    return range;
  }

  private timeIn(zone: string, ms: number): string {
    const key = `${zone} ${ms}`;
    let text = this.times.get(key);
    if (text === undefined) {
      text = DateTime.fromMillis(ms, { zone }).toISO({ suppressMilliseconds: true }) ?? '';
      this.times.set(key, text);
    }
    return text;
  }
}
