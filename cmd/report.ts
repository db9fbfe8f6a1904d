import { pipeline } from 'node:stream/promises';
import { InvalidArgumentError, Option, type Command } from 'commander';
import type { ReportPage } from '../src/admin/report/pages.js';
import type { ReportRow } from '../src/admin/report/row.js';
import { UserError } from '../src/common/errors.js';
import { describeFileError } from '../src/config/files.js';
import type { FormatName } from './report/formats.js';
import { SORT_COLUMNS, topRows, type SortColumn } from './report/top.js';
import { AdminClient, AdminError, type AdminOptions } from './support/admin-client.js';
import { adminCommand } from './support/admin-command.js';
import { wholeNumber } from './support/flags.js';
import { writeToStdout, writeWhole } from './support/output-file.js';
import { counted, formatCount, withProgress, type Advance } from './support/progress.js';
import { note } from './support/table.js';

const PAGE_SIZE = 1000;
const MAX_TOP = 100_000;

interface ReportOptions extends AdminOptions {
  readonly limit: string;
  readonly period?: string;
  readonly from?: string;
  readonly to?: string;
  readonly by: string;
  readonly caller?: string;
  readonly top?: number;
  readonly sort?: SortColumn;
  readonly format: FormatName;
  readonly bom?: boolean;
  readonly output?: string;
}

/** Words a failure for the command line, where the route's `name` is `--limit`. */
function failureOf(error: unknown, rowsRead: number): unknown {
  if (!(error instanceof UserError)) return error;
  if (rowsRead > 0) return new UserError(`the report is not whole: ${error.message}`);
  if (!(error instanceof AdminError) || error.mistakes.length === 0) return error;
  const mistakes = error.mistakes.map(({ field, message }) => `--${field === 'name' ? 'limit' : field}: ${message}`);
  return new AdminError({ detail: mistakes.join('; ') });
}

async function* fetchPages(client: AdminClient, options: ReportOptions, advance: Advance): AsyncGenerator<ReportRow[]> {
  const { limit: name, period, from, to, by, caller } = options;
  let cursor: string | undefined;
  let rowsRead = 0;
  do {
    const fields = Object.entries({ name, period, from, to, by, caller, cursor, limit: String(PAGE_SIZE) });
    const query = new URLSearchParams(fields.filter((field): field is [string, string] => field[1] !== undefined));
    const page = await client.call<ReportPage>('GET', `/v1/usage?${query.toString()}`).catch((error: unknown) => {
      throw failureOf(error, rowsRead);
    });
    advance((rowsRead += page.rows.length));
    yield page.rows;
    cursor = page.nextCursor;
  } while (cursor !== undefined);
}

async function printReport(options: ReportOptions): Promise<void> {
  const { adminUrl, top, sort, output, from, to, bom } = options;
  if (sort !== undefined && top === undefined) throw new UserError('--sort goes with --top');
  if (options.json && options.format === 'csv') throw new UserError('--json and --format csv disagree');
  if (bom && options.format !== 'csv') throw new UserError('--bom goes with --format csv');
  const client = new AdminClient(adminUrl);
  const { formatReport } = await import('./report/formats.js');
  const toTerminal = output === undefined && process.stdout.isTTY === true;
  let rowsRead = 0;

  const write = (send: (texts: AsyncIterable<string>) => Promise<void>): Promise<void> =>
    withProgress('rows read', (advance) => {
      const all = fetchPages(client, options, (count) => {
        rowsRead = count;
        // Progress would be drawn among the rows.
        if (!toTerminal || top !== undefined) advance(count);
      });
      const pages = top === undefined ? all : topRows(all, top, sort ?? 'used');
      return send(formatReport(pages, options.json ? 'json' : options.format, { toTerminal, bom }));
    });
  try {
    if (output === undefined) await write(writeToStdout);
    else await writeWhole(output, (open) => write((texts) => pipeline(texts, open())));
  } catch (error) {
    if (error instanceof UserError) throw error;
    if (output !== undefined || (error as NodeJS.ErrnoException).code !== 'EPIPE')
      throw new UserError(`cannot write ${output ?? 'to standard output'}: ${describeFileError(error)}`);
    // A reader such as `head` has had enough, which needs no message.
    process.exitCode = 1;
    return;
  }

  if (output !== undefined) note(`wrote ${counted(Math.min(rowsRead, top ?? Infinity), 'row')} to ${output}`);
  else if (rowsRead === 0 && (from ?? to) === undefined) note('nothing was used or refused in this period');
  else if (rowsRead === 0) note(`no ${options.by} with traffic starts in this range`);
}

function topCount(text: string): number {
  const count = wholeNumber(text);
  if (count < 1 || count > MAX_TOP) throw new InvalidArgumentError(`It must be from 1 to ${formatCount(MAX_TOP)}.`);
  return count;
}

export function reportCommand(): Command {
  const choice = (flags: string, description: string, values: readonly string[]): Option =>
    new Option(flags, description).choices(values);
  return adminCommand(
    'report',
    'print the bill: what each caller used of a limit, and what it was refused',
    'report --limit month --period previous --format csv --output invoices.csv',
    'report --limit month --top 10 --sort refused',
    'report --limit month --caller acme --by day --from 2026-01-01 --to 2026-02-01',
  )
    .requiredOption('--limit <name>', 'the name of a limit that has "history"; required')
    .addOption(
      choice('--period <which>', 'the period to report (default: current; with --from or --to, all that are kept)', [
        'current',
        'previous',
      ]),
    )
    .option('--from <time>', 'print only the rows that start at this date or time, or later')
    .option('--to <time>', 'print only the rows that start before this date or time')
    .addOption(choice('--by <unit>', 'the time that one row covers', ['period', 'day']).default('period'))
    .option('--caller <name>', 'print only the rows of this consumer, subject or value of "key"')
    .option('--top <count>', `print only this many rows, largest first; at most ${formatCount(MAX_TOP)}`, topCount)
    .addOption(choice('--sort <column>', 'with --top: the column to rank by (default: used)', SORT_COLUMNS))
    .addOption(choice('--format <name>', 'the format of the output', ['table', 'csv', 'json']).default('table'))
    .option('--bom', 'start CSV with a byte order mark, which Excel needs for names that are not ASCII')
    .option('-o, --output <file>', 'write to this file, and only if the report is complete (default: standard output)')
    .action(printReport);
}
