import { Option, type Command } from 'commander';
import colors from 'picocolors';
import type { ConsumerBill, LimitUsage, UsageReport } from '../src/admin/routes/usage.js';
import { formatDuration } from '../src/common/duration.js';
import { UserError } from '../src/common/errors.js';
import { AdminClient, adminPath, type AdminOptions } from './support/admin-client.js';
import { adminCommand } from './support/admin-command.js';
import { formatCount } from './support/progress.js';
import { note, printJson, printTable, wantsColor, type Cell } from './support/table.js';

const BAR_WIDTH = 20;
const NEARLY_FULL = 0.8;

interface UsageOptions extends AdminOptions {
  readonly reset?: boolean;
  readonly limit?: string;
  readonly period?: string;
}

/** Draws a usage bar, which is empty only if nothing is used, and full only if nothing remains. */
function bar({ used, remaining, limit }: LimitUsage): Cell {
  const { red, yellow, green } = colors.createColors(wantsColor());
  const share = remaining === 0 ? 1 : used / limit;
  const filled = used > 0 || remaining === 0 ? Math.max(1, Math.floor(share * BAR_WIDTH)) : 0;
  const paint = remaining === 0 ? red : share >= NEARLY_FULL ? yellow : green;
  return { styled: `${paint('█'.repeat(filled))}${'░'.repeat(BAR_WIDTH - filled)}` };
}

function rowOf(usage: LimitUsage): Cell[] {
  const { name, owner, action, window, used, limit, remaining, resetSeconds } = usage;
  const countsSeats = usage.algorithm === 'Concurrency';
  return [
    action === 'Deny' ? name : `${name} (${action})`,
    owner,
    countsSeats ? `lease ${window}` : window,
    bar(usage),
    `${formatCount(used)}/${formatCount(limit)}`,
    formatCount(remaining),
    used > 0 && !countsSeats ? formatDuration(resetSeconds * 1000) : undefined,
  ];
}

async function printBill({ consumer, period, rows }: ConsumerBill): Promise<void> {
  if (rows.length === 0) return note(`no limit with history counted ${consumer} in its ${period} period`);
  const { formatReport } = await import('./report/formats.js');
  for await (const text of formatReport([rows], 'table')) process.stdout.write(text);
}

async function showUsage(consumer: string, { adminUrl, json, reset, limit, period }: UsageOptions): Promise<void> {
  if (limit !== undefined && !reset) throw new UserError('--limit goes with --reset');
  const client = new AdminClient(adminUrl);
  const path = adminPath`/v1/consumers/${consumer}/usage`;
  if (period !== undefined) {
    const bill = await client.call<Partial<ConsumerBill>>('GET', `${path}?period=${period}`);
    // Version 0.1.0 ignores the parameter, and answers with the counters of the open period.
    if (bill.rows === undefined) throw new UserError('this server is too old to know --period');
    return json ? printJson(bill) : printBill(bill as ConsumerBill);
  }
  if (reset) await client.call('DELETE', limit === undefined ? path : `${path}?limit=${encodeURIComponent(limit)}`);
  const report = await client.call<UsageReport>('GET', path);
  if (json) return printJson(report);
  if (report.limits.length === 0) note(`no limit counts for ${consumer} alone`);
  else printTable(['LIMIT', 'OWNER', 'WINDOW', 'USAGE', 'USED', 'LEFT', 'RESETS IN'], report.limits.map(rowOf));
  const varying = report.limits.filter(({ sizeVaries }) => sizeVaries).map(({ name }) => name);
  if (varying.length > 0) note(`a request's token or key can give another size: ${varying.join(', ')}`);
  const unread = report.unread.map(({ name, owner }) => `${name} (${owner})`);
  if (unread.length > 0) note(`not shown, since their key is not the consumer: ${unread.join(', ')}`);
}

export function usageCommand(): Command {
  const description = 'show how much of each limit a consumer has used, without spending quota';
  return adminCommand(
    'usage',
    description,
    'usage acme',
    'usage acme --period previous',
    'usage acme --reset --limit month',
  )
    .argument('<consumer>', "the consumer's id")
    .option('--reset', "first set the consumer's counters back to zero")
    .option('--limit <name>', 'with --reset: reset only the limits with this name')
    .addOption(
      new Option('--period <which>', "show the consumer's bill for this period")
        .choices(['current', 'previous'])
        .conflicts('reset'),
    )
    .action(showUsage);
}
