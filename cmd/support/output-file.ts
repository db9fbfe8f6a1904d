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

/**
 * Writes each text once the one before has left the process. It does not use `pipeline`, which would end
 * standard output: if that is a socket, the later commands of a script could then print nothing.
 */
export async function writeToStdout(texts: AsyncIterable<string>): Promise<void> {
  // A failure reaches the callback of its write. Without a listener it would also crash the process.
  process.stdout.on('error', () => {});
  for await (const text of texts) {
    await new Promise<void>((resolve, reject) => {
      process.stdout.write(text, (error) => (error ? reject(error) : resolve()));
    });
  }
}
