import { Command } from 'commander';
import { examples } from './support/flags.js';

async function printSchema(): Promise<void> {
  const { configurationJsonSchema } = await import('../src/config/schema/json-schema.js');
  console.log(JSON.stringify(configurationJsonSchema(), null, 2));
}

export function schemaCommand(): Command {
  return new Command('schema')
    .description('print the JSON Schema that editors use to complete and check resources')
    .addHelpText('after', examples('tollgate schema > .tollgate.schema.json'))
    .action(printSchema);
}
