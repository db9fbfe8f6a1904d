import { buffer } from 'node:stream/consumers';
import { UserError } from '../../src/common/errors.js';
import { readNamedFile } from './environment.js';

/** Reads a file, or standard input for `-`. `what` describes the input in an error. */
export async function readInput(path: string, what: string): Promise<Buffer> {
  if (path !== '-') return readNamedFile(path, what);
  if (process.stdin.isTTY) throw new UserError(`pipe ${what} to standard input, or name its file`);
  return buffer(process.stdin);
}

/** Reads a token or secret. None is ever taken from a flag, since other users of the machine can read flags. */
export async function readSecretInput(path: string, what: string): Promise<string> {
  const bytes = await readInput(path, what);
  let text: string;
  try {
    text = new TextDecoder('utf-8', { fatal: true }).decode(bytes).replace(/[\r\n]+$/, '');
  } catch {
    throw new UserError(`${what} is not UTF-8 text`);
  }
  if (text === '') throw new UserError(`${what} is empty`);
  return text;
}
