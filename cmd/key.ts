import type { Command } from 'commander';
import { commandGroup } from './support/admin-command.js';
import { CredentialCommands, type AddOptions } from './support/credential-commands.js';

export function keyCommand(): Command {
  const keys = new CredentialCommands('key', 'keys');
  return commandGroup('key', 'issue, import, rotate and revoke API keys', 'key issue acme --authenticator keys', [
    ...keys.all(),
    keys
      .addingCommand('import', 'add a key that was issued elsewhere, by its hash', '--sha256 "$HASH"')
      .requiredOption('--sha256 <hex>', 'the SHA-256 of the whole key, in hex; required')
      .option('--last4 <text>', "the key's last four characters, to identify it in lists")
      .action((consumer: string, options: AddOptions & { sha256: string; last4?: string }) =>
        keys.add(consumer, options, { sha256: options.sha256, last4: options.last4 }),
      ),
  ]);
}
