import { InvalidArgumentError, Option, type Command } from 'commander';
import type { Batch } from '../src/admin/transfer/batches.js';
import type { Counts } from '../src/admin/transfer/format.js';
import { UserError } from '../src/common/errors.js';
import type { SheetOptions } from './spreadsheet/sheet.js';
import { AdminClient, AdminError, type AdminOptions } from './support/admin-client.js';
import { adminCommand } from './support/admin-command.js';
import { readInput } from './support/input.js';
import { counted, formatCount, withProgress } from './support/progress.js';
import { note, printJson } from './support/table.js';

interface ImportOptions extends AdminOptions, SheetOptions {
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

/** Checks all the lines, here and then on the server, before it writes any. */
async function importLines(
  lines: readonly string[],
  client: AdminClient,
  { dryRun = false, force = false }: ImportOptions,
): Promise<Counts> {
  const send: Send = ({ body, firstLine }, onlyCheck) =>
    client.call('POST', `/v1/import?dryRun=${onlyCheck}&force=${force}&firstLine=${firstLine}`, body);
  const { cutIntoBatches } = await import('../src/admin/transfer/batches.js');
  const { batches, counts } = await withProgress('lines read', async (advance) =>
    cutIntoBatches(lines, (line) => advance(line, lines.length)),
  );
  await checkOnServer(batches, send);
  if (!dryRun) await write(batches, send);
  return counts;
}

function printResult(counts: object, what: string, { json, dryRun }: ImportOptions): void {
  if (json) printJson({ ...counts, written: !dryRun });
  else console.log(dryRun ? `${what} can be imported; nothing was written` : `imported ${what}`);
}

async function importExport(bytes: Buffer, client: AdminClient, options: ImportOptions): Promise<void> {
  if (options.dateOrder ?? options.encoding) throw new UserError('--date-order and --encoding go only with a CSV file');
  const { decodeLines } = await import('../src/admin/transfer/decode.js');
  const { Refusal } = await import('../src/registry/refusal.js');
  try {
    const counts = await importLines(decodeLines(bytes), client, options);
    const what = `${counted(counts.consumers, 'consumer')} and ${counted(counts.revocations, 'revocation')}`;
    printResult(counts, what, options);
  } catch (error) {
    throw error instanceof Refusal ? new AdminError({ detail: error.message, errors: error.mistakes }) : error;
  }
}

async function importSheet(bytes: Buffer, client: AdminClient, options: ImportOptions): Promise<void> {
  const { readSheet, sheetError } = await import('./spreadsheet/sheet.js');
  const { Refusal } = await import('../src/registry/refusal.js');
  const { customers, notes } = readSheet(bytes, options);
  for (const text of notes) note(`note: ${text}`);
  try {
    const { consumers } = await importLines(customers.toLines(), client, options);
    const keys = customers.keyCount;
    printResult({ consumers, keys }, `${counted(consumers, 'consumer')} and ${counted(keys, 'key')}`, options);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    const located = error.mistakes.map((mistake) => customers.locate(mistake));
    throw sheetError(error.message, located);
  }
}

/** Where the name does not tell, as on standard input, a file is a sheet unless it is empty or has lines of JSON. */
function isSheet(file: string, bytes: Buffer): boolean {
  if (/\.(nd)?jsonl?$/i.test(file)) return false;
  // Without its zero bytes and its byte-order mark, the start of a file reads alike in every encoding.
  const start = bytes.toString('latin1', 0, 4096).replace(/[\0\x80-\xff]/g, '');
  if (/^\s*\{/.test(start)) return false;
  return /\.[ct]sv$/i.test(file) || start.startsWith('PK') || !/^\s*(\[|$)|[\r\n]\s*\{"/.test(start);
}

async function importFile(file: string, options: ImportOptions): Promise<void> {
  const client = new AdminClient(options.adminUrl);
  const bytes = await readInput(file, 'the import');
  await (isSheet(file, bytes) ? importSheet : importExport)(bytes, client, options);
}

function encodingName(label: string): string {
  try {
    return new TextDecoder(label).encoding;
  } catch {
    throw new InvalidArgumentError('It must be an encoding, such as windows-1250, macintosh or shift_jis.');
  }
}

export function importCommand(): Command {
  const description = 'add customers from a CSV file, or restore an export; if a row is bad, nothing is written';
  const dateOrder = new Option('--date-order <order>', 'how a CSV file writes a date such as 03/04/2026');
  return adminCommand('import', description, 'import customers.csv --dry-run', 'import backup.ndjson')
    .argument('<file>', 'a CSV file, or JSON lines as "export" writes them; "-" is standard input')
    .option('--dry-run', 'check the file, and write nothing')
    .option('--force', "accept what does not fit the server's configuration, such as a plan that it lacks")
    .addOption(dateOrder.choices(['dmy', 'mdy']))
    .option('--encoding <name>', 'the encoding of a CSV file that is not Unicode, such as "windows-1250"', encodingName)
    .action(importFile);
}
