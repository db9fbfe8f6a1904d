import { stripVTControlCharacters } from 'node:util';

/** Control characters, and the marks that reverse or break a line of text. */
const UNPRINTABLE = /[\p{Cc}\p{Bidi_Control}\u2028\u2029]/gu;

function escape(character: string): string {
  return `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
}

/** Escapes the characters with which users' text could control the terminal. */
export function printable(text: string): string {
  return text.replace(UNPRINTABLE, escape);
}

export function printableJson(value: unknown, indent = 2): string {
  // JSON.stringify has escaped the line ends within strings, so those that remain are its own.
  return JSON.stringify(value, null, indent).split('\n').map(printable).join('\n');
}

export function printJson(value: unknown): void {
  console.log(printableJson(value));
}

/** Prints a message on stderr, since stdout is kept for the command's result. */
export function note(text: string): void {
  console.error(printable(text));
}

export function wantsColor(): boolean {
  const { NO_COLOR, FORCE_COLOR, TERM } = process.env;
  if (NO_COLOR) return false;
  return FORCE_COLOR ? FORCE_COLOR !== '0' : process.stdout.isTTY === true && TERM !== 'dumb';
}

/** Text that Tollgate wrote itself. It is printed unescaped, so it may hold colours. */
export interface Styled {
  readonly styled: string;
}

export type Cell = string | number | undefined | Styled;

function render(cell: Cell): string {
  return typeof cell === 'object' ? cell.styled : printable(String(cell ?? '')) || '-';
}

const COLUMN_GAP = 2;

function widthOf(text: string): number {
  return [...stripVTControlCharacters(text)].length;
}

/** Lines up columns without borders, one row to a line, for grep and awk. Later rows keep the widths of earlier ones. */
export class TableLayout {
  private readonly widths: number[] = [];

  format(rows: readonly (readonly Cell[])[]): string {
    const { widths } = this;
    const texts = rows.map((row) => row.map(render));
    for (const row of texts) row.forEach((text, i) => (widths[i] = Math.max(widths[i] ?? 0, widthOf(text))));
    const pad = (text: string, i: number): string => text + ' '.repeat((widths[i] ?? 0) - widthOf(text) + COLUMN_GAP);
    return texts.map((row) => row.map(pad).join('').trimEnd()).join('\n');
  }
}

/** Prints a whole table. It must cope with 100,000 rows. */
export function printTable(head: readonly string[], rows: readonly (readonly Cell[])[]): void {
  console.log(new TableLayout().format(head.length > 0 ? [head, ...rows] : rows));
}
