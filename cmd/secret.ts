import { Option, type Command } from 'commander';
import { UserError } from '../src/common/errors.js';
import type { ReencryptedPage } from '../src/registry/reencrypt.js';
import { AdminClient, type AdminOptions } from './support/admin-client.js';
import { adminCommand, commandGroup } from './support/admin-command.js';
import { CredentialCommands, type AddOptions } from './support/credential-commands.js';
import { readSecretInput } from './support/input.js';
import { counted, withProgress } from './support/progress.js';
import { printJson, printTable } from './support/table.js';

interface ImportOptions extends AddOptions {
  readonly file: string;
  readonly encoding: string;
  readonly allowShort?: boolean;
}

async function reencrypt({ adminUrl, json }: AdminOptions): Promise<void> {
  const client = new AdminClient(adminUrl);
  const total: ReencryptedPage = { examined: 0, reencrypted: 0, unreadable: [] };
  await withProgress('consumers examined', async (advance) => {
    let cursor: string | undefined;
    do {
      const query = cursor === undefined ? '' : `?cursor=${encodeURIComponent(cursor)}`;
      const page = await client.call<ReencryptedPage>('POST', `/v1/reencrypt${query}`);
      total.reencrypted += page.reencrypted;
      total.unreadable.push(...page.unreadable);
      advance((total.examined += page.examined));
      cursor = page.nextCursor;
    } while (cursor !== undefined);
  });
  const { examined, reencrypted, unreadable } = total;
  if (json) printJson(total);
  else console.log(`examined ${counted(examined, 'consumer')} and re-encrypted ${counted(reencrypted, 'secret')}`);
  if (unreadable.length === 0) return;
  const rows = unreadable.map(({ consumer, id }) => [consumer, id]);
  if (!json) printTable(['CONSUMER', 'UNREADABLE SECRET'], rows);
  throw new UserError(`no key in the server's TOLLGATE_ENCRYPTION_KEY opens ${counted(rows.length, 'secret')}`);
}

export function secretCommand(): Command {
  const secrets = new CredentialCommands('secret', 'apps');
  const example = 'secret issue acme --authenticator apps';
  return commandGroup('secret', 'issue, import, rotate and revoke signing secrets', example, [
    ...secrets.all(),
    secrets
      .addingCommand('import', 'add a secret that was made elsewhere', '< secret.txt')
      .option('--file <path>', 'the file that holds the secret; "-" is standard input', '-')
      .addOption(
        new Option('--encoding <name>', 'how the secret is encoded')
          .choices(['utf8', 'base64', 'base64url', 'hex'])
          .default('utf8'),
      )
      .option('--allow-short', "accept a secret that is shorter than its algorithm's hash (32 bytes for HS256)")
      .action(async (consumer: string, options: ImportOptions) => {
        const { file, encoding, allowShort } = options;
        await secrets.add(consumer, options, {
          value: await readSecretInput(file, 'the secret'),
          encoding,
          allowShort,
        });
      }),
    adminCommand(
      'reencrypt',
      "encrypt all stored secrets again, with the server's first encryption key",
      'secret reencrypt',
    ).action(reencrypt),
  ]);
}
