import { constants } from 'node:buffer';
import { UserError } from '../../src/common/errors.js';

/** The first bytes of a zip file (.xlsx, .ods, .numbers) and of an .xls file. */
const WORKBOOK_SIGNATURES = ['504b0304', 'd0cf11e0'];

/**
 * What Western text seldom holds, and other encodings give when they are read as Windows-1252: a rare sign, a run of
 * accented letters, or the two bytes of a letter in UTF-8.
 */
const NOT_WESTERN = /[^\p{ASCII}À-ÖØ-öø-ÿœ€£°®™«»‘’“”–—…\u00a0]|[À-ÿ]{4}|[ÂÃ]\P{ASCII}/u;

export interface DecodedSheet {
  readonly text: string;
  /** Whether the file is not Unicode and no encoding was given, so that it was read as Windows-1252. */
  readonly isGuess: boolean;
}

function decodeAs(encoding: string, bytes: Buffer): string | undefined {
  const decoder = new TextDecoder(encoding, { fatal: true });
  try {
    // Without `stream`, some versions of Node read Windows-1252 as Latin-1, which has no euro sign.
    return decoder.decode(bytes, { stream: true }) + decoder.decode();
  } catch {
    return undefined;
  }
}

/** Gives the encoding that a byte-order mark declares, or that the zero byte of a first ASCII character shows. */
function evidentEncoding([first, second, third]: Buffer): string | undefined {
  if (first === 0xef && second === 0xbb && third === 0xbf) return 'utf-8';
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return 'utf-16le';
  return (first === 0xfe && second === 0xff) || first === 0 ? 'utf-16be' : undefined;
}

/** Whether a cell of a file whose encoding was guessed can be trusted. */
export function looksWestern(cell: string): boolean {
  return !NOT_WESTERN.test(cell);
}

export function decodeSheet(bytes: Buffer, given: string | undefined): DecodedSheet {
  if (WORKBOOK_SIGNATURES.includes(bytes.toString('hex', 0, 4)))
    throw new UserError('the file is a workbook or an archive; save the sheet as "CSV UTF-8"');
  if (bytes.length > constants.MAX_STRING_LENGTH) throw new UserError('the sheet is larger than 512 MB; split it');
  const encoding = evidentEncoding(bytes) ?? given;
  const exact = decodeAs(encoding ?? 'utf-8', bytes);
  const text = exact ?? (encoding === undefined ? decodeAs('windows-1252', bytes) : undefined);
  if (text === undefined || text.includes('\0'))
    throw new UserError(`the file is not text in ${encoding ?? 'utf-8'}; save the sheet as "CSV UTF-8"`);
  // Programs from DOS end a file with Ctrl-Z.
  return { text: text.endsWith('\x1a') ? text.slice(0, -1) : text, isGuess: exact === undefined };
}
