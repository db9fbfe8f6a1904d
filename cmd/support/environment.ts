import { readFileSync } from 'node:fs';
import { UserError } from '../../src/common/errors.js';
import { describeFileError } from '../../src/config/files.js';

/** `what` names the flag or variable that gave the path. */
export function readNamedFile(path: string, what: string): Buffer {
  try {
    return readFileSync(path);
  } catch (error) {
    throw new UserError(`${what}: cannot read ${path}: ${describeFileError(error)}`);
  }
}

/** Reads a secret from the variable `name`, or from the file that `<name>_FILE` names. */
export function secretSetting(name: string): string | undefined {
  const [value, path] = [process.env[name], process.env[`${name}_FILE`]];
  if (value && path) throw new UserError(`set ${name} or ${name}_FILE, not both`);
  if (!path) return value?.replace(/[\r\n]+$/, '') || undefined;
  const text = new TextDecoder().decode(readNamedFile(path, `${name}_FILE`)).replace(/[\r\n]+$/, '');
  if (text === '') throw new UserError(`${name}_FILE: ${path} is empty`);
  return text;
}

/** Gives the file from which `secretSetting` reads each of these variables, or `undefined` where there is none. */
export function secretFiles(...names: string[]): (string | undefined)[] {
  return names.map((name) => process.env[`${name}_FILE`]);
}
