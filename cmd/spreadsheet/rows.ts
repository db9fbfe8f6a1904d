import { CsvError, parse } from 'csv-parse/sync';
import { UserError } from '../../src/common/errors.js';

const SEPARATORS = [',', ';', '\t', '|'];
const MAX_LINES_ABOVE_HEADER = 30;
const ID_HEADING = /^[\s"]*id[\s"]*$/i;

export interface Row {
  /** The number that a spreadsheet shows beside the row. A cell with several lines is still in one row. */
  readonly number: number;
  readonly cells: readonly string[];
}

export interface Table {
  readonly header: Row;
  /** The rows below the header, without the empty ones. */
  readonly rows: readonly Row[];
  /** Whether text above the header, such as a title, was left out. */
  readonly hasTitle: boolean;
  readonly endsWithLineBreak: boolean;
}

/** The header is the first line with a cell `id`, and the separator is the one that sets that cell apart. */
function findHeader(text: string): { offset: number; number: number; delimiter: string } {
  let number = 0;
  for (const { 1: line = '', index } of text.matchAll(/([^\r\n]*)(?:\r\n|\r|\n|$)/g)) {
    if (++number > MAX_LINES_ABOVE_HEADER) break;
    const delimiter = SEPARATORS.find((own) => line.split(own).some((cell) => ID_HEADING.test(cell)));
    if (delimiter !== undefined) return { offset: index, number, delimiter };
  }
  throw new UserError(
    'the sheet has no column named id; its first row must name the columns, with commas, semicolons or tabs between',
  );
}

/** Removes white space, and the invisible marks that come with text pasted from a web page. */
function trimmed(cell: string): string {
  return cell
    .replace(/[\u200b\u200e\u200f\u2060\ufeff]/g, '')
    .replace(/\r\n?/g, '\n')
    .trim();
}

/** Programs write `="0042"` without quotes around it, which spreadsheets take although it is not valid CSV. */
function quoteTextFormulas(text: string): string {
  if (!text.includes('="')) return text;
  // Quoted cells are matched too, so that nothing within one is changed.
  return text.replace(/"[^"]*"|(?<=[,;\t|\r\n] ?)="([^"]*)"/g, (whole, inner?: string) =>
    inner === undefined ? whole : `"=""${inner}"""`,
  );
}

/** The letters by which a spreadsheet names a column: A to Z, then AA. */
export function columnLetters(index: number): string {
  return (index < 26 ? '' : columnLetters(Math.floor(index / 26) - 1)) + String.fromCharCode(65 + (index % 26));
}

// The parser's own message would quote the cell, which may hold a key.
function badQuotes({ code, records, index }: CsvError, headerNumber: number): UserError {
  const place = `row ${headerNumber + Number(records)}, column ${columnLetters(Number(index))}`;
  const cause =
    code === 'CSV_QUOTE_NOT_CLOSED'
      ? 'opens a quote that is never closed'
      : 'has a stray quote; put the whole cell in quotes, and double each quote within it';
  return new UserError(`the sheet is not valid CSV, and nothing was written\n${place}: ${cause}`);
}

/** Sorting a sheet together with its header puts customers above it, and they must not pass for a title. */
function refuseRowsAbove(above: string, delimiter: string, header: Row): void {
  const filled = (cells: readonly string[]): number => cells.filter((cell) => /[^\s"]/.test(cell)).length;
  const most = Math.max(1, filled(header.cells) / 2);
  const index = above.split(/\r\n|\r|\n/).findIndex((line) => filled(line.split(delimiter)) > most);
  if (index >= 0)
    throw new UserError(`row ${index + 1} stands above the header in row ${header.number}; move it down, or remove it`);
}

export function readTable(text: string): Table {
  const { offset, number, delimiter } = findHeader(text);
  let records: string[][];
  try {
    const options = { delimiter, record_delimiter: ['\r\n', '\n', '\r'], relax_column_count: true, trim: true };
    records = parse(quoteTextFormulas(text.slice(offset)), options);
  } catch (error) {
    throw error instanceof CsvError ? badQuotes(error, number) : error;
  }
  const [header = { number, cells: [] }, ...rows] = records
    .map((cells, i) => ({ number: number + i, cells: cells.map(trimmed) }))
    .filter(({ cells }) => cells.some(Boolean));
  refuseRowsAbove(text.slice(0, offset), delimiter, header);
  // Excel reads a first line such as `sep=;` as the separator, and does not show it.
  const hasTitle = /[\p{L}\p{N}]/u.test(text.slice(0, offset).replace(/^"?sep=/i, ''));
  return { header, rows, hasTitle, endsWithLineBreak: /[\r\n]$/.test(text) };
}
