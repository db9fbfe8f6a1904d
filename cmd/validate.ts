import { Command } from 'commander';
import { configOption, configPaths } from './support/config-paths.js';
import { examples } from './support/flags.js';
import type { ValidateFlags } from './support/validate-files.js';

export function validateCommand(): Command {
  return new Command('validate')
    .description('report every mistake in a configuration, and warn of what is legal but surely wrong')
    .argument('[path...]', 'files or folders of resources')
    .addOption(configOption())
    .option('--check-secrets', 'also read each env: and file: secret, as serve does')
    .option('--strict', 'fail if there is a warning')
    .addHelpText('after', examples('tollgate validate policies/'))
    .action(async (args: string[], flags: ValidateFlags, command: Command) => {
      const paths = configPaths(args, flags.config, command.getOptionValueSource('config'));
      const { validateFiles } = await import('./support/validate-files.js');
      validateFiles(paths, flags);
    });
}
