import { pipeline } from 'node:stream/promises';
import type { Command } from 'commander';
import type { Counts } from '../src/admin/transfer/format.js';
import { UserError } from '../src/common/errors.js';
import { describeFileError } from '../src/config/files.js';
import { AdminClient, type AdminOptions } from './support/admin-client.js';
import { adminCommand, printDone } from './support/admin-command.js';
import { writeToStdout, writeWhole } from './support/output-file.js';
import { counted, withProgress, type Advance } from './support/progress.js';

/** This many characters at the end of an export are enough to hold its End line. */
const TAIL_LENGTH = 200;

/** Copies the export, and gives the counts of its last line. */
async function download(
  client: AdminClient,
  write: (texts: AsyncIterable<string>) => Promise<void>,
  advance: Advance,
): Promise<Counts> {
  const response = await client.open('GET', '/v1/export');
  let tail = '';
  async function* chunks(): AsyncGenerator<string> {
    let lines = 0;
    try {
      for await (const chunk of response.setEncoding('utf8') as AsyncIterable<string>) {
        tail = (tail + chunk).slice(-TAIL_LENGTH);
        advance((lines += chunk.split('\n').length - 1));
        yield chunk;
      }
    } catch (error) {
      throw new UserError(`the export is not whole: ${client.connectionLost(error).message}`);
    }
  }
  await write(chunks());
  const [, end] = /\n(\{"kind":"End".*)\n$/.exec(tail) ?? [];
  if (end === undefined) throw new UserError('the export is not whole: it has no End line');
  const { consumers, revocations } = JSON.parse(end) as Counts;
  return { consumers, revocations };
}

async function exportAll(options: AdminOptions & { output?: string }): Promise<void> {
  const { adminUrl, output } = options;
  const client = new AdminClient(adminUrl);
  const counts = await withProgress('lines exported', (advance) =>
    output === undefined
      ? download(client, writeToStdout, advance)
      : writeWhole(output, (open) => download(client, (texts) => pipeline(texts, open()), advance)),
  ).catch((error: unknown) => {
    if (error instanceof UserError) throw error;
    throw new UserError(`cannot write ${output ?? 'to standard output'}: ${describeFileError(error)}`);
  });
  const summary = `exported ${counted(counts.consumers, 'consumer')} and ${counted(counts.revocations, 'revocation')}`;
  // Without a file, stdout is the export itself.
  printDone({ adminUrl, json: options.json && output !== undefined }, counts, summary);
}

export function exportCommand(): Command {
  const description = 'write all stored consumers and revocations, as one JSON object on each line';
  return adminCommand('export', description, 'export --output backup.ndjson')
    .option('-o, --output <file>', 'write to this file, and only if the export is complete (default: standard output)')
    .action(exportAll);
}
