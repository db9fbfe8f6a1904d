import type { ReportRow } from '../../src/admin/report/row.js';

export const SORT_COLUMNS = ['used', 'unsettled', 'over', 'refused'] as const;
export type SortColumn = (typeof SORT_COLUMNS)[number];

/** Gives the `count` rows with the most in a column, as one page. It holds little more than twice that many. */
export async function* topRows(
  pages: AsyncIterable<readonly ReportRow[]>,
  count: number,
  column: SortColumn,
): AsyncGenerator<ReportRow[]> {
  const order = (a: ReportRow, b: ReportRow): number =>
    b[column] - a[column] || Number(a.caller > b.caller) - Number(a.caller < b.caller);
  let kept: ReportRow[] = [];
  for await (const rows of pages) {
    if (kept.push(...rows) > 2 * count) kept = kept.sort(order).slice(0, count);
  }
  yield kept.sort(order).slice(0, count);
}
