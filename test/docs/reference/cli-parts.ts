import { Command } from 'commander';
import { withAdminOptions } from '../../../cmd/support/admin-client.js';
import { withCallFlags } from '../../../cmd/support/call-flags.js';
import { withRequestFlags } from '../../../cmd/support/request-flags.js';
import { code, listed, table } from '../generated.js';
import { flagTable, includes, inputsOf, type Input } from './flag-table.js';
import { argumentName, flagName, prose } from './help-text.js';

/** Each of these has a section of its own, which the commands that take it link to. */
const SHARED_GROUPS = [
  { title: 'request flags', inputs: inputsOf(withRequestFlags(new Command())) },
  { title: 'call flags', inputs: inputsOf(withCallFlags(new Command())) },
  { title: 'admin flags', inputs: inputsOf(withAdminOptions(new Command())) },
];

/** The commands that do something: the subcommands, or else the command itself. */
const leavesOf = (command: Command) => (command.commands.length > 0 ? command.commands : [command]);

function groupsOf(command: Command) {
  const leaves = leavesOf(command).map(inputsOf);
  return SHARED_GROUPS.filter(({ inputs }) => leaves.every((own) => inputs.every((input) => includes(own, input))));
}

/** A command's name with its arguments and required flags. */
function synopsis(command: Command): string {
  const args = command.registeredArguments.map((own) => (own.required ? argumentName(own) : `[${argumentName(own)}]`));
  const required = command.options.filter(({ mandatory }) => mandatory).map(flagName);
  return [command.parent?.name(), command.name(), ...args, ...required].filter(Boolean).join(' ');
}

function usageOf(command: Command): string {
  const line = (leaf: Command) => `tollgate ${synopsis(leaf)}${leaf.options.length > 0 ? ' [FLAGS]' : ''}`;
  return ['```text', ...leavesOf(command).map(line), '```'].join('\n');
}

function subcommandTable({ commands }: Command): string {
  const rows = commands.map((own) => [code(own.name()), prose(own.description())]);
  return rows.length === 0 ? '' : table(['Subcommand', 'What it does'], rows);
}

/** A flag that several subcommands have gets one row, which names them. */
function ownFlagTable(command: Command): string {
  const shared = groupsOf(command).flatMap(({ inputs }) => inputs);
  const all = leavesOf(command).flatMap(inputsOf);
  const own = all.filter((input, i) => !includes([...shared, ...all.slice(0, i)], input));
  const takers = (input: Input) => command.commands.filter((leaf) => includes(inputsOf(leaf), input));
  return flagTable(own, (input) => takers(input).map((leaf) => leaf.name()));
}

function linksToGroups(command: Command): string {
  const links = groupsOf(command).map(({ title }) => `the [${title}](#${title.replace(' ', '-')})`);
  const subject = command.commands.length > 0 ? 'Each subcommand' : 'The command';
  return links.length === 0 ? '' : `${subject} also takes ${listed(links, 'and')}.`;
}

function commandPart(command: Command): string {
  const summary = `${prose(command.description())}.`;
  const blocks = [summary, usageOf(command), subcommandTable(command), ownFlagTable(command), linksToGroups(command)];
  return blocks.filter(Boolean).join('\n\n');
}

/** The generated parts of the command reference, by name. */
export function cliParts(commands: Command[]): Record<string, string> {
  const rows = commands.map((own) => [`[${code(own.name())}](#${own.name()})`, prose(own.description())]);
  return Object.fromEntries([
    ['commands', table(['Command', 'What it does'], rows)],
    ...commands.map((command) => [command.name(), commandPart(command)]),
    ...SHARED_GROUPS.map(({ title, inputs }) => [title, flagTable(inputs)]),
  ]);
}
