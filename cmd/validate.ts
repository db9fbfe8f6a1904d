import { Command } from 'commander';
import { UserError } from '../src/common/errors.js';
import { configOption, configPaths } from './support/config-paths.js';
import { examples } from './support/flags.js';
import { printWarnings } from './support/warnings.js';

interface ValidateFlags {
  config?: string[];
  checkSecrets?: boolean;
  strict?: boolean;
}

function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

async function validate(paths: string[], { checkSecrets, strict }: ValidateFlags): Promise<void> {
  const { loadSnapshot } = await import('../src/policy/load.js');
  const { findWarnings } = await import('../src/policy/warnings.js');
  const { valueAt } = await import('../src/config/schema/walk.js');
  const { readConfigFiles } = await import('../src/config/read-files.js');
  const { localSecrets, skipSecrets } = await import('../src/config/secrets.js');
  const { readTests } = await import('../src/testing/read-tests.js');
  const read = readConfigFiles(paths);
  read.problems.push(...readTests(read.documents).problems);
  const snapshot = loadSnapshot(read, { readSecret: checkSecrets ? localSecrets(process.env) : skipSecrets });
  if (read.documents.length === 0)
    throw new UserError(
      `found no resources in ${paths.join(', ')}; in a folder, only .yaml, .yml and .json files are read`,
    );

  // A Test is never given to kubectl or Helm.
  const deployed = read.documents.filter(({ value }) => valueAt(value, ['kind']) !== 'Test');
  const warnings = [...findWarnings(snapshot), ...deployed.flatMap(({ differences = [] }) => differences)];
  printWarnings(warnings);
  if (strict && warnings.length > 0)
    throw new UserError(`the configuration has ${counted(warnings.length, 'warning')}, and --strict allows none`);
  const caveat = warnings.length === 0 ? '' : `, ${counted(warnings.length, 'warning')}`;
  console.log(`valid: ${counted(read.documents.length, 'resource')}${caveat}`);
}

export function validateCommand(): Command {
  return new Command('validate')
    .description('report every mistake in a configuration, and warn of what is legal but surely wrong')
    .argument('[path...]', 'files or folders of resources')
    .addOption(configOption())
    .option('--check-secrets', 'also read each env: and file: secret, as serve does')
    .option('--strict', 'fail if there is a warning')
    .addHelpText('after', examples('tollgate validate policies/'))
    .action((args: string[], flags: ValidateFlags, command: Command) =>
      validate(configPaths(args, flags.config, command.getOptionValueSource('config')), flags),
    );
}
