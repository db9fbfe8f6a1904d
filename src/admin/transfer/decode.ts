import { constants, isUtf8 } from 'node:buffer';
import { Refusal } from '../../registry/refusal.js';

const LINE_END = /\r\n|\n|\r/;

/**
 * JSON starts with an ASCII character, so in UTF-16 without a byte-order mark the position of the zero byte gives the
 * order.
 */
function encodingOf([first, second]: Buffer): string {
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return 'utf-16le';
  return (first === 0xfe && second === 0xff) || first === 0 ? 'utf-16be' : 'utf-8';
}

function undecodable(bytes: Buffer, encoding: string): Refusal {
  const lines = encoding === 'utf-8' ? bytes.toString('latin1').split(LINE_END) : [];
  const line = lines.findIndex((text) => !isUtf8(Buffer.from(text, 'latin1'))) + 1;
  const mistakes = line > 0 ? [{ line, message: 'is in another encoding' }] : [];
  return new Refusal('invalid_request', 'the import is not UTF-8 or UTF-16 text; save it as UTF-8', mistakes);
}

/**
 * Splits a file into lines. It may be UTF-8 or UTF-16, with or without a byte-order mark, and have any line endings.
 */
export function decodeLines(bytes: Buffer): string[] {
  if (bytes.length > constants.MAX_STRING_LENGTH)
    throw new Refusal('too_large', 'the import is larger than 512 MB; split it, without its first and last lines');
  const encoding = encodingOf(bytes);
  let text: string | undefined;
  try {
    text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    throw undecodable(bytes, encoding);
  }
  // A NUL here means that the file is UTF-32, and was decoded as UTF-16.
  if (text.slice(0, 2).includes('\0')) throw undecodable(bytes, encoding);
  return text.split(LINE_END);
}
