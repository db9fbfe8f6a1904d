import type { LineMistakes } from '../../src/admin/transfer/mistakes.js';
import { BadCell, isUnrounded, mayBeRounded, ROUNDED } from './cells.js';
import { readBoolean, readHash, readKey, readName, readReference, readScopes, readText } from './cells.js';
import { columnNamed } from './columns.js';
import { readTime, type DateOrder } from './dates.js';
import { looksWestern } from './decode.js';
import { columnLetters, type Row, type Table } from './rows.js';

export type Value = string | boolean | readonly string[];

/** The values of one row, by column. An empty cell has none. */
export interface Entry {
  readonly row: number;
  readonly values: ReadonlyMap<string, Value>;
}

export interface EntryOptions {
  readonly dateOrder: DateOrder | undefined;
  readonly isEncodingGuessed: boolean;
}

const READERS: Record<string, (cell: string, dateOrder: DateOrder | undefined) => Value> = {
  id: readName,
  plan: readReference,
  since: readTime,
  scopes: readScopes,
  suspended: readBoolean,
  key: readKey,
  sha256: readHash,
  key_scopes: readScopes,
  authenticator: readReference,
};

const SUMMARY = /^(#\s|```|(grand |sub)?totals?:?$|\(?\d+ rows?\b)/i;
const OTHER_ENCODING =
  'is not UTF-8; save the sheet as "CSV UTF-8", or name its encoding, as in --encoding windows-1250';

/** Says why a row is not a customer's. Taken as one, a sum or a footnote would become a consumer. */
function rowProblem(index: number, { header, rows, endsWithLineBreak }: Table, idAt: number): string | undefined {
  const { number, cells } = rows[index] as Row;
  const id = cells[idAt] ?? '';
  const isShort = cells.length < header.cells.findLastIndex(Boolean) + 1;
  const isLast = index === rows.length - 1;
  const standsApart = isLast && index > 0 && rows[index - 1]?.number !== number - 1;
  const isProse = id.includes(' ') && cells.filter(Boolean).length === 1 && (isShort || standsApart);
  if (SUMMARY.test(id) || isProse) return 'looks like a total or a note; remove the row, or write its id as ="…"';
  return isShort && isLast && !endsWithLineBreak ? 'has too few cells; the file may have been cut short' : undefined;
}

/** Reads the rows' cells. A row with a mistake is reported and left out. */
export function* readEntries(
  table: Table,
  columns: readonly (string | undefined)[],
  { dateOrder, isEncodingGuessed }: EntryOptions,
  mistakes: LineMistakes,
): Generator<Entry> {
  const idAt = columns.indexOf('id');
  const keepsDigits = columns.map((_, i) => table.rows.some(({ cells }) => isUnrounded(cells[i] ?? '')));

  function readCell(cell: string, i: number): [string, Value] {
    const column = columns[i];
    if (column === undefined) throw new BadCell('has a value but no heading; is a separator in a cell not quoted?');
    if (isEncodingGuessed && !looksWestern(cell)) throw new BadCell(OTHER_ENCODING);
    if (!keepsDigits[i] && mayBeRounded(cell)) throw new BadCell(ROUNDED);
    return [column, (READERS[column] ?? readText)(cell, dateOrder)];
  }

  for (const [index, { number: line, cells }] of table.rows.entries()) {
    if (mistakes.isFull) return;
    // Sheets that were joined into one file repeat their header.
    if (cells[idAt]?.toLowerCase() === 'id' && cells.every((cell, i) => columnNamed(cell) === columns[i])) continue;
    const problem = rowProblem(index, table, idAt);
    if (problem !== undefined) {
      mistakes.add({ line, message: problem });
      continue;
    }
    const before = mistakes.count;
    const values = new Map<string, Value>();
    if (!cells[idAt]) mistakes.add({ line, field: 'id', message: 'is empty; every row needs the id of its consumer' });
    cells.forEach((cell, i) => {
      try {
        if (cell !== '' && cell !== '=""') values.set(...readCell(cell, i));
      } catch (error) {
        if (!(error instanceof BadCell)) throw error;
        mistakes.add({ line, field: columns[i] ?? columnLetters(i), message: error.message });
      }
    });
    if (mistakes.count === before) yield { row: line, values };
  }
}
