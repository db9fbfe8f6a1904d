import { Command, Option } from 'commander';
import { withAdminOptions, type AdminClient, type AdminOptions } from './admin-client.js';
import { durationMs, examples, parsedBy, wholeNumber } from './flags.js';
import { formatCount, withProgress } from './progress.js';
import { note, printJson } from './table.js';

const MAX_PAGE_SIZE = 1000;
const LONGEST_LIFE_MS = 36_500 * 86_400_000;

/** Builds a command that calls the admin API. Each example is a command line without the leading `tollgate`. */
export function adminCommand(name: string, description: string, ...example: string[]): Command {
  return withAdminOptions(new Command(name))
    .description(description)
    .showHelpAfterError('(add --help for usage)')
    .addHelpText('after', examples(...example.map((line) => `tollgate ${line}`)));
}

export function commandGroup(name: string, description: string, example: string, members: Command[]): Command {
  const group = new Command(name).description(description).addHelpText('after', examples(`tollgate ${example}`));
  for (const member of members) group.addCommand(member);
  return group;
}

/** Prints the confirmation of a command that has no other output. */
export function printDone({ json }: AdminOptions, result: object, text: string): void {
  if (json) printJson(result);
  else note(text);
}

export interface ExpiryOptions {
  readonly expiresIn?: number;
  readonly expiresAt?: string;
}

export function withExpiry(command: Command, what: string): Command {
  const after = new Option('--expires-in <duration>', `${what} after this long`).conflicts('expiresAt');
  return command
    .addOption(parsedBy(after, durationMs(1000, LONGEST_LIFE_MS)))
    .option('--expires-at <time>', `${what} at this time, such as "2030-01-15T09:30:00Z"`);
}

export function expiryOf({ expiresIn, expiresAt }: ExpiryOptions): string | undefined {
  return expiresIn === undefined ? expiresAt : new Date(Date.now() + expiresIn).toISOString();
}

export interface ListOptions extends AdminOptions {
  readonly limit: number;
  readonly all?: boolean;
}

export function withPaging(command: Command): Command {
  return command
    .addOption(parsedBy(new Option('--limit <count>', 'show at most this many'), wholeNumber, '100'))
    .addOption(new Option('--all', 'show all, instead of stopping at --limit').conflicts('limit'));
}

/** Follows the pages of a collection, and says so if it stops before their end. */
export async function listPages<T>(
  client: AdminClient,
  collection: 'consumers' | 'revocations',
  { limit, all }: ListOptions,
): Promise<T[]> {
  const items: T[] = [];
  const wanted = all ? Infinity : limit;
  let cursor: string | undefined = '';
  await withProgress(`${collection} listed`, async (advance) => {
    while (cursor !== undefined && items.length < wanted) {
      const size = String(Math.min(wanted - items.length, MAX_PAGE_SIZE));
      const query = new URLSearchParams({ limit: size, ...(cursor && { cursor }) }).toString();
      const page = await client.call<Record<typeof collection, T[]> & { nextCursor?: string }>(
        'GET',
        `/v1/${collection}?${query}`,
      );
      advance(items.push(...page[collection]));
      cursor = page.nextCursor;
    }
  });
  if (cursor !== undefined) note(`these are the first ${formatCount(items.length)}; --all shows the rest`);
  return items;
}
