import type { Command } from 'commander';
import type { Revocation } from '../src/authn/revocation.js';
import { AdminClient, adminPath, type AdminOptions } from './support/admin-client.js';
import { adminCommand, commandGroup, expiryOf, listPages, printDone } from './support/admin-command.js';
import { withExpiry, withPaging, type ExpiryOptions, type ListOptions } from './support/admin-command.js';
import { readSecretInput } from './support/input.js';
import { printJson, printTable } from './support/table.js';

interface RevokeOptions extends AdminOptions {
  readonly authenticator: string;
}

function printRevocations(revocations: readonly Revocation[]): void {
  printTable(
    ['ID', 'AUTHENTICATOR', 'KIND', 'SUBJECT', 'JTI', 'REVOKED', 'KEPT UNTIL'],
    revocations.map(({ id, authenticator, subject, jti, revokedAt, expiresAt }) => {
      const kind = subject === undefined ? 'token' : jti === undefined ? 'subject' : 'jti';
      return [id, authenticator, kind, subject, jti, revokedAt, expiresAt];
    }),
  );
}

async function revoke({ adminUrl, json, authenticator }: RevokeOptions, target: object): Promise<void> {
  const made = await new AdminClient(adminUrl).call<Revocation>('POST', '/v1/revocations', {
    authenticator,
    ...target,
  });
  if (json) printJson(made);
  else printRevocations([made]);
}

async function list(options: ListOptions): Promise<void> {
  const revocations = await listPages<Revocation>(new AdminClient(options.adminUrl), 'revocations', options);
  if (options.json) printJson(revocations);
  else printRevocations(revocations);
}

async function lift(id: string, options: AdminOptions): Promise<void> {
  await new AdminClient(options.adminUrl).call('DELETE', adminPath`/v1/revocations/${id}`);
  printDone(options, { lifted: id }, `lifted revocation ${id}`);
}

function revoking(name: string, description: string, example: string): Command {
  const command = adminCommand(name, description, example);
  return command.requiredOption('--authenticator <name>', 'the Authenticator that accepts the tokens; required');
}

export function revokeCommand(): Command {
  const example = 'revoke subject alice --authenticator sso';
  const bySubject = revoking('subject', 'revoke all the JWTs that a subject has been issued so far', example)
    .argument('<subject>', 'the caller, as "identity.id" names it')
    .option('--jti <id>', 'revoke only the token with this "jti" claim');
  return commandGroup('revoke', 'revoke JWTs before they expire', example, [
    revoking('token', 'revoke one JWT', 'revoke token --authenticator sso < leaked.jwt')
      .option('--file <path>', 'the file that holds the token; "-" is standard input', '-')
      .action(async (options: RevokeOptions & { file: string }) =>
        revoke(options, { token: await readSecretInput(options.file, 'the token') }),
      ),
    withExpiry(bySubject, 'drop the revocation').action(
      (subject: string, options: RevokeOptions & ExpiryOptions & { jti?: string }) =>
        revoke(options, { subject, jti: options.jti, expiresAt: expiryOf(options) }),
    ),
    withPaging(adminCommand('list', 'list the revocations in force', 'revoke list')).action(list),
    adminCommand('lift', 'undo a revocation', 'revoke lift -- "$ID"')
      .argument('<id>', 'the id of the revocation, as "revoke list" shows it')
      // An id may start with a dash.
      .allowUnknownOption()
      .action(lift),
  ]);
}
