import { Command } from 'commander';
import { UserError } from '../../src/common/errors.js';
import { VERSION } from '../../src/common/version.js';

/** Runs the one of `commands` that the process's arguments name. */
export async function runProgram(commands: readonly (() => Command)[]): Promise<void> {
  const program = new Command('tollgate')
    .description('An Envoy external authorization server: tokens, CEL rules and quotas in one call.')
    .version(VERSION)
    .showHelpAfterError('(add --help for usage)');
  for (const command of commands) program.addCommand(command().copyInheritedSettings(program));

  try {
    await program.parseAsync();
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    // A server that failed to start may hold connections open, so the process exits without waiting for them.
    process.stderr.write(`tollgate: ${error.message}\n`, () => process.exit(error.exitCode));
  }
}
