import { Option, type Argument, type Command } from 'commander';
import { code, table } from '../generated.js';
import { argumentName, defaultOf, flagName, meaningOf } from './help-text.js';

/** The cells that describe an argument or a flag. Two that have the same cells are the same to a reader. */
export type Input = [name: string, byDefault: string, variable: string, meaning: string];

function describe(input: Argument | Option): Input {
  if (!(input instanceof Option)) return [code(argumentName(input)), defaultOf(input), '', meaningOf(input)];
  const spellings = flagName(input).split(', ').map(code).join(', ');
  return [spellings, defaultOf(input), input.envVar ? code(input.envVar) : '', meaningOf(input)];
}

export const inputsOf = (command: Command) => [...command.registeredArguments, ...command.options].map(describe);

export const includes = (inputs: Input[], input: Input) => inputs.some((other) => other.join() === input.join());

const isFlag = ([name]: Input) => name.startsWith('`-');

/** Lists the arguments, then the flags. A column that would be empty is left out. */
export function flagTable(inputs: Input[], subcommandsOf: (input: Input) => string[] = () => []): string {
  if (inputs.length === 0) return '';
  const flags = inputs.filter(isFlag);
  const title = flags.length === inputs.length ? 'Flag' : flags.length === 0 ? 'Argument' : 'Argument or flag';
  const rows = [...inputs.filter((input) => !isFlag(input)), ...flags].map((input) => {
    const [name, ...rest] = input;
    return [name, subcommandsOf(input).join(', '), ...rest];
  });
  const filled = (cells: string[]) => cells.filter((_, column) => rows.some((row) => row[column] !== ''));
  return table(filled([title, 'Subcommands', 'Default', 'Variable', 'Meaning']), rows.map(filled));
}
