import { LineMistakes } from '../../src/admin/transfer/mistakes.js';
import { UserError } from '../../src/common/errors.js';
import { Refusal, type Mistake } from '../../src/registry/refusal.js';
import { printable } from '../support/table.js';
import { isFormattedNumber } from './cells.js';
import { ATTRIBUTE_PREFIX, readColumns } from './columns.js';
import { Customers } from './customers.js';
import { lacksZone, type DateOrder } from './dates.js';
import { decodeSheet } from './decode.js';
import { readEntries } from './entries.js';
import { readTable, type Table } from './rows.js';

export interface SheetOptions {
  readonly dateOrder?: DateOrder;
  readonly encoding?: string;
}

export interface Sheet {
  readonly customers: Customers;
  /** What was assumed in reading the file, for the user to check. */
  readonly notes: readonly string[];
}

/** Lists mistakes by row and column. */
export function sheetError(summary: string, mistakes: readonly Mistake[]): UserError {
  const lines = mistakes
    .toSorted((a, b) => (a.line ?? 0) - (b.line ?? 0))
    .map(({ line, field, message }) => `row ${line}${field ? `, column ${field}` : ''}: ${message}`);
  return new UserError([summary, ...lines].map(printable).join('\n'));
}

function notesOn(
  { header, rows, hasTitle }: Table,
  columns: (string | undefined)[],
  isEncodingGuessed: boolean,
): string[] {
  const notes: string[] = [];
  if (hasTitle) notes.push(`row ${header.number} names the columns, and what stands above it is left out`);
  if (isEncodingGuessed) {
    const cells = rows.flatMap((row) => row.cells);
    const sample = [...header.cells, ...cells].find((cell) => /\P{ASCII}/u.test(cell));
    notes.push(`the file was read as Windows-1252${sample ? `; if "${sample}" is wrong, pass --encoding` : ''}`);
  }
  const sinceAt = columns.indexOf('since');
  const local = rows.find(({ cells }) => lacksZone(cells[sinceAt] ?? ''));
  if (local) notes.push(`a time without a zone, as in row ${local.number}, is taken as UTC`);
  columns.forEach((column, i) => {
    const row = column?.startsWith(ATTRIBUTE_PREFIX) && rows.find(({ cells }) => isFormattedNumber(cells[i] ?? ''));
    if (row) notes.push(`row ${row.number}, column ${column}: ${row.cells[i]} is kept as text that int() cannot read`);
  });
  return notes;
}

/** Reads a CSV file of customers, and finds every mistake that can be found without the server. */
export function readSheet(bytes: Buffer, { dateOrder, encoding }: SheetOptions = {}): Sheet {
  const { text, isGuess: isEncodingGuessed } = decodeSheet(bytes, encoding);
  const table = readTable(text);
  const mistakes = new LineMistakes();
  try {
    const columns = readColumns(table.header, mistakes);
    mistakes.throwIfAny();
    const customers = new Customers(mistakes);
    for (const entry of readEntries(table, columns, { dateOrder, isEncodingGuessed }, mistakes)) customers.add(entry);
    mistakes.throwIfAny();
    if (table.rows.length === 0) throw new UserError('the sheet has no rows below its header');
    return { customers, notes: notesOn(table, columns, isEncodingGuessed) };
  } catch (error) {
    throw error instanceof Refusal ? sheetError(error.message, error.mistakes) : error;
  }
}
