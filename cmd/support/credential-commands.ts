import type { Command } from 'commander';
import type { ConsumerView, KeyView } from '../../src/registry/view.js';
import { AdminClient, adminPath, type AdminOptions } from './admin-client.js';
import { adminCommand, expiryOf, printDone, withExpiry, type ExpiryOptions } from './admin-command.js';
import { repeatable } from './flags.js';
import { note, printJson, printTable } from './table.js';

export interface AddOptions extends AdminOptions, ExpiryOptions {
  readonly authenticator: string;
  readonly overlap?: string;
  readonly replaces?: string;
  readonly name?: string;
  readonly scope?: string[];
  readonly scopes?: boolean;
}

/** A key or a signing secret. */
type Listed = Omit<KeyView, 'sha256'>;

/** The subcommands that API keys and signing secrets have in common. */
export class CredentialCommands {
  constructor(
    private readonly noun: 'key' | 'secret',
    private readonly exampleAuthenticator: string,
  ) {}

  all(): Command[] {
    const { noun } = this;
    const listing = `list a consumer's ${noun}s${noun === 'key' ? ', and when each was last used' : ''}`;
    const add = (consumer: string, options: AddOptions): Promise<void> => this.add(consumer, options);
    return [
      this.addingCommand('issue', `create a ${noun} and print it; it is never shown again`).action(add),
      this.addingCommand('rotate', `issue a new ${noun}, and make the earlier ones expire`, '--overlap 24h')
        .requiredOption(
          '--overlap <duration>',
          `how long the earlier ${noun}s keep working; "0s" ends them at once; required`,
        )
        .option('--replaces <id>', `make only the ${noun} with this id expire`)
        .action(add),
      this.consumerCommand('list', listing).action((consumer: string, options: AdminOptions) =>
        this.list(consumer, options),
      ),
      this.consumerCommand('revoke', `delete a ${noun}`, '5a29f694217d2c17')
        .argument('<id>', `the ${noun}'s id, as "${noun} list" shows it`)
        .action((consumer: string, id: string, options: AdminOptions) => this.revoke(consumer, id, options)),
    ];
  }

  /** Builds a subcommand with the flags for adding a credential. Its action should call `add`. */
  addingCommand(name: string, description: string, exampleEnd = ''): Command {
    const command = this.consumerCommand(
      name,
      description,
      `--authenticator ${this.exampleAuthenticator} ${exampleEnd}`,
    );
    command.requiredOption('--authenticator <name>', `the Authenticator that accepts the ${this.noun}; required`);
    if (this.noun === 'key') {
      command
        .option('--name <text>', 'a label that says what the key is for')
        .option('--scope <name>', "give the key only these of the consumer's scopes; repeatable", repeatable)
        .option('--no-scopes', "give the key none of the consumer's scopes");
    }
    return withExpiry(command, `the ${this.noun} stops working`);
  }

  /** Adds a credential. A newly issued one is all that goes to stdout, so that a script can capture it. */
  async add(consumer: string, options: AddOptions, imported: object = {}): Promise<void> {
    const { noun } = this;
    const { authenticator, overlap, replaces, name } = options;
    const scopes = options.scope ?? (options.scopes === false ? [] : undefined);
    const added = await new AdminClient(options.adminUrl).call<Listed & { key?: string; secret?: string }>(
      'POST',
      adminPath`/v1/consumers/${consumer}/${noun}s`,
      { authenticator, expiresAt: expiryOf(options), overlap, replaces, name, scopes, ...imported },
    );
    const issued = added[noun];
    if (options.json) return printJson(added);
    if (issued === undefined) return this.print([added]);
    note(`issued ${noun} ${added.id} to ${consumer}; keep it now, since it is never shown again`);
    console.log(issued);
  }

  private consumerCommand(name: string, description: string, exampleEnd = ''): Command {
    const example = `${this.noun} ${name} acme ${exampleEnd}`.trim();
    return adminCommand(name, description, example).argument('<consumer>', "the consumer's id");
  }

  private async list(consumer: string, { adminUrl, json }: AdminOptions): Promise<void> {
    const view = await new AdminClient(adminUrl).call<ConsumerView>('GET', adminPath`/v1/consumers/${consumer}`);
    const credentials = this.noun === 'key' ? view.apiKeys : view.signingSecrets;
    if (json) printJson(credentials);
    else this.print(credentials);
  }

  private print(credentials: readonly Listed[]): void {
    const isKey = this.noun === 'key';
    printTable(
      ['ID', 'AUTHENTICATOR', 'CREATED', 'EXPIRES', ...(isKey ? ['LAST 4', 'LAST USED', 'SCOPES', 'NAME'] : [])],
      credentials.map((own) => [
        own.id,
        own.authenticator,
        own.createdAt,
        own.expiresAt,
        ...(isKey ? keyCells(own) : []),
      ]),
    );
  }

  private async revoke(consumer: string, id: string, options: AdminOptions): Promise<void> {
    await new AdminClient(options.adminUrl).call('DELETE', adminPath`/v1/consumers/${consumer}/${this.noun}s/${id}`);
    printDone(options, { revoked: id }, `revoked ${this.noun} ${id} of ${consumer}`);
  }
}

function keyCells({ last4, lastUsedAt, scopes, name }: Listed): (string | undefined)[] {
  return [last4, lastUsedAt, scopes === undefined ? '(all)' : scopes.join(',') || '(none)', name];
}
