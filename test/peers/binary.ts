import { accessSync, constants } from 'node:fs';
import { resolve } from 'node:path';

/** Gives the path of a peer's program. The tests neither fetch nor build one, and never pass without it. */
export function peerBinary(variable: string, program: string): string {
  const path = process.env[variable];
  if (!path) throw new Error(`Set ${variable} to the path of ${program}: see docs/development.md.`);
  try {
    accessSync(path, constants.X_OK);
  } catch {
    throw new Error(`${variable} names ${path}, which is no program that can be run.`);
  }
  return resolve(path);
}
