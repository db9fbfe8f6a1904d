/** Why a cell cannot be taken. The message never quotes the cell, since a key may stand in the wrong column. */
export class BadCell extends Error {}

const AS_TEXT = 'format the column as text and enter it again, or write it as ="…" if it is right';

const ERROR_VALUE = /^(#(N\/A|NV|NAME\?|[A-Z/0]+!)|#{3,}|Err:\d{3})$/;
const SCIENTIFIC = /^-?\d([.,]\d+)?E[+-]\d+$/i;
const FORMATTED_NUMBER = /^(\d+[.,]0+|[1-9]\d{0,2}(([,' \u00a0\u202f])\d{3}(\3\d{3})*|(\.\d{3}){2,})([.,]0+)?)$/;
const MONTH = '(Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)';
const FORMATTED_DATE = new RegExp(`^(\\d\\d?-${MONTH}(-\\d+)?|${MONTH}-\\d\\d|\\d\\d?/\\d\\d?/\\d{2,4})$`);
const NO_VALUE = /^(NULL|null|\\N|NaN|nan|None|NA|N\/A|n\/a|undefined|[-–—?]+)$/;
const NO_KEY =
  /^(none|null|n\/?a|no|yes|true|false|tb[ad]|todo|pending|revoked|redacted|hidden|unknown|0|x+|[<[(].*)$/i;
const MASKED = /\*{3}|\.{3}/;

/** Spreadsheets write TRUE and FALSE in the language of their user. */
const TRUE_WORDS = 'true t yes y 1 wahr ja vrai oui verdadero verdadeiro vero waar sant sand prawda истина'.split(' ');
const FALSE_WORDS = 'false f no n 0 falsch nein faux non falso onwaar falskt falsk usann fałsz ложь'.split(' ');

/** Gives the text of a cell that is marked as text, as `="0042"` and `'0042` are. */
function markedText(cell: string): string | undefined {
  return /^="((?:[^"]|"")*)"$/.exec(cell)?.[1]?.replaceAll('""', '"') ?? /^'([\d=+@-][^']*)$/.exec(cell)?.[1];
}

export function withoutTextMark(cell: string): string {
  return markedText(cell) ?? cell;
}

/** A spreadsheet keeps 15 digits of a number, and writes zeros for the rest. */
export function mayBeRounded(cell: string): boolean {
  return /^[1-9]\d{14}0+$/.test(cell);
}

/** Whether a number has more digits than a spreadsheet keeps, which shows that its column was kept as text. */
export function isUnrounded(cell: string): boolean {
  return /^\d{16,}$/.test(cell) && !mayBeRounded(cell);
}

/** Whether a cell is a whole number with separators or decimals, such as `1,200` or `12.0`. */
export function isFormattedNumber(cell: string): boolean {
  return FORMATTED_NUMBER.test(cell);
}

export const ROUNDED = `ends in zeros after 15 digits, as a number does that a spreadsheet has rounded; ${AS_TEXT}`;

export function readText(cell: string): string {
  if (ERROR_VALUE.test(cell)) throw new BadCell("holds a spreadsheet's error in place of a value");
  if (SCIENTIFIC.test(cell)) throw new BadCell(`is a number in scientific notation, which loses digits; ${AS_TEXT}`);
  if (cell.includes('\ufffd')) throw new BadCell('has a character that was lost in an earlier change of encoding');
  return withoutTextMark(cell);
}

/** Reads text that must be exact to the character, such as an id. */
export function readName(cell: string): string {
  if (cell.startsWith('=') && markedText(cell) === undefined) throw new BadCell('is a formula; save its value');
  if (isFormattedNumber(cell)) throw new BadCell(`was formatted as a number; ${AS_TEXT}`);
  if (FORMATTED_DATE.test(cell)) throw new BadCell(`was turned into a date; ${AS_TEXT}`);
  if (NO_VALUE.test(cell)) throw new BadCell('stands for no value; leave it empty, or write it as ="…" if it is right');
  return readText(cell);
}

/** A note in place of a key is refused, since it would become a key that anyone can guess. */
export function readKey(cell: string): string {
  const key = readName(cell);
  if (NO_KEY.test(cell) || MASKED.test(cell)) throw new BadCell('is a note or a masked key; give the key, or nothing');
  if (!/^[!-~]+$/.test(key)) throw new BadCell('must be the key alone, in ASCII and without spaces');
  return key;
}

export function readHash(cell: string): string {
  const hash = readText(cell).toLowerCase();
  if (!/^[0-9a-f]{64}$/.test(hash)) throw new BadCell('must be 64 hex digits: the SHA-256 of the whole key');
  return hash;
}

/** The name of a resource has no capitals, so one that a spreadsheet has capitalised is not ambiguous. */
export function readReference(cell: string): string {
  return readText(cell).toLowerCase();
}

export function readBoolean(cell: string): boolean {
  const word = withoutTextMark(cell).toLowerCase();
  if (!TRUE_WORDS.includes(word) && !FALSE_WORDS.includes(word)) throw new BadCell('must be true or false');
  return TRUE_WORDS.includes(word);
}

/** Reads `read write`, `read, write`, `read;write` or `["read", "write"]`. The empty list is `[]`. */
export function readScopes(cell: string): string[] {
  const text = readName(cell);
  const items = (/^\[(.*)\]$/s.exec(text)?.[1] ?? /^\{(.*)\}$/s.exec(text)?.[1] ?? text).split(/[\s,;|]+/);
  const scopes = items.filter(Boolean).map((item) => item.replace(/^(["'])(.+)\1$/, '$2'));
  if (scopes.some((scope) => /["'“”‘’[\]]/.test(scope)) || /^[\s,;|]*$/.test(text))
    throw new BadCell('must be scopes with spaces or commas between, or [] for none');
  return [...new Set(scopes)];
}
