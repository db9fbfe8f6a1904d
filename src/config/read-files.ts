import { readFileSync, statSync } from 'node:fs';
import type { ResourceDocument } from './document.js';
import { describeFileError, listConfigFiles } from './files.js';
import { namesIn, parseDocuments } from './yaml/parse.js';
import type { Problem } from './problem.js';

const MAX_FILE_BYTES = 32 * 1024 * 1024;

export interface ReadResult {
  readonly documents: ResourceDocument[];
  readonly problems: Problem[];
}

/** YAML starts with a byte-order mark or an ASCII character, so the first two bytes tell UTF-16 from UTF-8. */
function encodingOf([first, second]: Buffer): string {
  if ((first === 0xff && second === 0xfe) || second === 0) return 'utf-16le';
  return (first === 0xfe && second === 0xff) || first === 0 ? 'utf-16be' : 'utf-8';
}

function readFile(file: string): ReadResult {
  const refuse = (message: string, details?: Pick<Problem, 'line' | 'unreadNames'>): ReadResult => ({
    documents: [],
    problems: [{ file, message, ...details }],
  });
  let bytes: Buffer;
  try {
    if (statSync(file).size > MAX_FILE_BYTES) return refuse('the file is larger than 32 MB; split it');
    bytes = readFileSync(file);
  } catch (error) {
    return refuse(describeFileError(error));
  }
  // Files that were joined with `cat` have a byte-order mark each.
  const text = new TextDecoder(encodingOf(bytes))
    .decode(bytes)
    .replace(/\r\n?/g, '\n')
    .replace(/^\ufeff/gm, '');
  const unreadable = [text.indexOf('\ufffd'), text.indexOf('\0')].find((index) => index >= 0);
  if (unreadable === undefined) return parseDocuments(text, file);
  const line = text.slice(0, unreadable).split('\n').length;
  return refuse('the text is not UTF-8 or UTF-16; save the file as UTF-8', { line, unreadNames: namesIn(text) });
}

export function readConfigFiles(paths: readonly string[]): ReadResult {
  const { files, problems } = listConfigFiles(paths);
  const results = files.map(readFile);
  return {
    documents: results.flatMap((result) => result.documents),
    problems: [...problems, ...results.flatMap((result) => result.problems)],
  };
}
