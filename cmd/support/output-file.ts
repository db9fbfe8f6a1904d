import { randomUUID } from 'node:crypto';
import { createWriteStream } from 'node:fs';
import { rename, rm, stat } from 'node:fs/promises';
import type { Writable } from 'node:stream';

/** Lets `write` fill a temporary file and then renames that, so that a failure leaves an earlier file as it was. */
export async function writeWhole<T>(path: string, write: (open: () => Writable) => Promise<T>): Promise<T> {
  const existing = await stat(path).catch(() => undefined);
  // A rename would put a file in the place of a pipe or device.
  if (existing?.isFile() === false) return write(() => createWriteStream(path));
  const draft = `${path}.${randomUUID()}.part`;
  try {
    const result = await write(() => createWriteStream(draft, { mode: 0o600, flush: true }));
    await rename(draft, path);
    return result;
  } finally {
    await rm(draft, { force: true });
  }
}
