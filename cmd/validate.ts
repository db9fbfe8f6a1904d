import { Command } from 'commander';
import { configOption, configPaths } from './support/config-paths.js';
import { examples } from './support/flags.js';
import type { ValidateFlags } from './support/validate-files.js';

export function validateCommand(): Command {
  return new Command('validate')
    .description('report every mistake in a configuration, and warn of settings that are valid but probably wrong')
    .argument('[path...]', 'the files or folders of resources to check')
    .addOption(configOption())
    .option('--check-secrets', 'also read each secret from its variable or file, as the server does')
    .option('--strict', 'exit with 1 if there is a warning')
    .addHelpText('after', examples('tollgate validate policies/'))
    .action(async (args: string[], flags: ValidateFlags, command: Command) => {
      const paths = configPaths(args, flags.config, command.getOptionValueSource('config'));
      const { validateFiles } = await import('./support/validate-files.js');
      validateFiles(paths, flags);
    });
}
