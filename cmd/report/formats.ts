import { stringify } from 'csv-stringify/sync';
import type { ReportRow } from '../../src/admin/report/row.js';
import { formatCount } from '../support/progress.js';
import { printable, printableJson, TableLayout } from '../support/table.js';
import { asSpreadsheetText } from './spreadsheet-text.js';

const COLUMNS = ['caller', 'plan', 'limit', 'from', 'to', 'used', 'unsettled', 'included', 'over', 'refused'] as const;

/** The last line of a report that failed after it began. It is no valid row of CSV, and no valid end of JSON. */
const INCOMPLETE = '"INCOMPLETE REPORT: it failed here, and rows are missing\n';

export interface FormatOptions {
  readonly toTerminal?: boolean;
  /** Starts CSV with a byte order mark, without which Excel does not read it as UTF-8. */
  readonly bom?: boolean;
}

interface Format {
  /** Returns the text of some rows. The first call also gives the heading. */
  rows(rows: readonly ReportRow[], isFirst: boolean): string;
  end(isEmpty: boolean): string;
}

function table(): Format {
  const layout = new TableLayout();
  const cellsOf = (row: ReportRow): string[] =>
    COLUMNS.map((column) => row[column] ?? '').map((cell) => (typeof cell === 'number' ? formatCount(cell) : cell));
  return {
    rows: (rows, isFirst) =>
      `${layout.format([...(isFirst ? [COLUMNS.map((column) => column.toUpperCase())] : []), ...rows.map(cellsOf)])}\n`,
    end: () => '',
  };
}

function csv({ toTerminal, bom = false }: FormatOptions): Format {
  const text = (given: string): string => asSpreadsheetText(toTerminal ? printable(given) : given);
  const write = (rows: readonly ReportRow[], header: boolean): string =>
    stringify(
      rows.map((row) => ({ ...row, caller: text(row.caller), plan: text(row.plan ?? ''), limit: text(row.limit) })),
      // Some spreadsheets also split at semicolons and tabs, and would find a formula in the middle of a name.
      { columns: [...COLUMNS], header, bom: bom && header, quoted_match: /[;\s]/ },
    );
  return { rows: write, end: (isEmpty) => (isEmpty ? write([], true) : '') };
}

function json(): Format {
  return {
    rows: (rows, isFirst) => (isFirst ? '[' : ',') + rows.map((row) => `\n  ${printableJson(row, 0)}`).join(','),
    end: (isEmpty) => (isEmpty ? '[]\n' : '\n]\n'),
  };
}

const FORMATS = { table, csv, json };
export type FormatName = keyof typeof FORMATS;

/** Gives the text of each page as it arrives. If a page fails, what was given so far is marked as incomplete. */
export async function* formatReport(
  pages: AsyncIterable<readonly ReportRow[]> | Iterable<readonly ReportRow[]>,
  name: FormatName,
  options: FormatOptions = {},
): AsyncGenerator<string> {
  const format = FORMATS[name](options);
  let isEmpty = true;
  try {
    for await (const rows of pages) {
      if (rows.length === 0) continue;
      yield format.rows(rows, isEmpty);
      isEmpty = false;
    }
  } catch (error) {
    if (!isEmpty) yield name === 'json' ? `\n${INCOMPLETE}` : INCOMPLETE;
    throw error;
  }
  yield format.end(isEmpty);
}
