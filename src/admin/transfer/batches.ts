import type { Counts } from './format.js';
import { ImportReader } from './reader.js';

/** Batches are small, so that the server holds little at a time. A longer line is a batch of its own. */
const BATCH_BYTES = 128 * 1024;

/** The body of one `POST /v1/import`. */
export interface Batch {
  readonly firstLine: number;
  readonly recordCount: number;
  readonly body: Buffer;
}

class BatchList {
  private readonly batches: Batch[] = [];
  private parts: string[] = [];
  private bytes = 0;
  private firstLine = 0;
  private lastLine = 0;

  add(text: string, line: number): void {
    const size = Buffer.byteLength(text);
    if (this.bytes + line - this.lastLine + size > BATCH_BYTES) this.close();
    if (this.parts.length === 0) this.firstLine = this.lastLine = line;
    // Empty lines replace the lines that are left out, so that the server's line numbers match the file's.
    this.parts.push('\n'.repeat(line - this.lastLine) + text);
    this.bytes += line - this.lastLine + size;
    this.lastLine = line;
  }

  close(): Batch[] {
    const { firstLine, parts } = this;
    if (parts.length > 0)
      this.batches.push({ firstLine, recordCount: parts.length, body: Buffer.from(parts.join('')) });
    this.parts = [];
    this.bytes = 0;
    return this.batches;
  }
}

/**
 * Checks the file as a whole, which the server cannot do from one request, and splits it into batches, revocations
 * first.
 */
export function cutIntoBatches(
  lines: readonly string[],
  onLine: (line: number) => void,
): { batches: Batch[]; counts: Counts } {
  const reader = new ImportReader();
  const lists = { Revocation: new BatchList(), Consumer: new BatchList() };
  for (const [i, text] of lines.entries()) {
    if (reader.mistakes.isFull) break;
    const record = reader.read(text, i + 1);
    if (record?.kind === 'Revocation') lists.Revocation.add(text.trim(), i + 1);
    // The Export line is not sent, so what it says of a key goes into the consumer's line.
    else if (record) lists.Consumer.add(reader.last4.size > 0 ? JSON.stringify(record) : text.trim(), i + 1);
    onLine(i + 1);
  }
  reader.finish();
  reader.mistakes.throwIfAny();
  return { batches: [...lists.Revocation.close(), ...lists.Consumer.close()], counts: reader.counts };
}
