import type { Command } from 'commander';
import type { Batch } from '../src/admin/transfer/batches.js';
import { UserError } from '../src/common/errors.js';
import { AdminClient, AdminError, type AdminOptions } from './support/admin-client.js';
import { adminCommand } from './support/admin-command.js';
import { readInput } from './support/input.js';
import { counted, formatCount, withProgress } from './support/progress.js';
import { printJson } from './support/table.js';

interface ImportOptions extends AdminOptions {
  readonly dryRun?: boolean;
  readonly force?: boolean;
}

type Send = (batch: Batch, dryRun: boolean) => Promise<unknown>;

const recordsIn = (batches: readonly Batch[]): number => batches.reduce((sum, { recordCount }) => sum + recordCount, 0);

async function checkOnServer(batches: readonly Batch[], send: Send): Promise<void> {
  const { LineMistakes } = await import('../src/admin/transfer/mistakes.js');
  const mistakes = new LineMistakes();
  const total = recordsIn(batches);
  await withProgress('records checked', async (advance) => {
    let done = 0;
    for (const batch of batches) {
      if (mistakes.isFull) break;
      await send(batch, true).catch((error: unknown) => {
        if (!(error instanceof AdminError) || error.mistakes.length === 0) throw error;
        mistakes.add(...error.mistakes);
      });
      advance((done += batch.recordCount), total);
    }
  });
  mistakes.throwIfAny();
}

function write(batches: readonly Batch[], send: Send): Promise<void> {
  const total = recordsIn(batches);
  return withProgress('records written', async (advance) => {
    let done = 0;
    for (const batch of batches) {
      await send(batch, false).catch((error: unknown) => {
        if (!(error instanceof UserError)) throw error;
        const reached = `${formatCount(done)} of ${counted(total, 'record')}`;
        throw new UserError(`the import stopped after ${reached}, and is safe to run again: ${error.message}`);
      });
      advance((done += batch.recordCount), total);
    }
  });
}

async function importFile(
  file: string,
  { adminUrl, json, dryRun = false, force = false }: ImportOptions,
): Promise<void> {
  const client = new AdminClient(adminUrl);
  const send: Send = ({ body, firstLine }, onlyCheck) =>
    client.call('POST', `/v1/import?dryRun=${onlyCheck}&force=${force}&firstLine=${firstLine}`, body);
  const { decodeLines } = await import('../src/admin/transfer/decode.js');
  const { cutIntoBatches } = await import('../src/admin/transfer/batches.js');
  const { Refusal } = await import('../src/registry/refusal.js');
  try {
    const lines = decodeLines(await readInput(file, 'the import'));
    const { batches, counts } = await withProgress('lines read', async (advance) =>
      cutIntoBatches(lines, (line) => advance(line, lines.length)),
    );
    await checkOnServer(batches, send);
    if (!dryRun) await write(batches, send);
    const what = `${counted(counts.consumers, 'consumer')} and ${counted(counts.revocations, 'revocation')}`;
    if (json) printJson({ ...counts, written: !dryRun });
    else console.log(dryRun ? `${what} can be imported; nothing was written` : `imported ${what}`);
  } catch (error) {
    throw error instanceof Refusal ? new AdminError({ detail: error.message, errors: error.mistakes }) : error;
  }
}

export function importCommand(): Command {
  const description = 'add consumers and revocations from a file; if a line is bad, nothing is written';
  return adminCommand('import', description, 'import backup.ndjson')
    .argument('<file>', 'one JSON object to a line, as export writes; - is standard input')
    .option('--dry-run', 'only check')
    .option('--force', "accept what does not fit the server's configuration, such as a plan that it lacks")
    .action(importFile);
}
