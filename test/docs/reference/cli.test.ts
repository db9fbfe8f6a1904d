import { expect, it } from 'vitest';
import { COMMANDS } from '../../../cmd/command-list.js';
import { expectGenerated } from '../generated.js';
import { codeIn, rowsOf, sectionsOf } from '../markdown.js';
import { cliParts } from './cli-parts.js';

const commands = COMMANDS.map((create) => create());
const parts = cliParts(commands);
const everyCommand = commands.flatMap((top) => [top, ...top.commands].map((command) => ({ top, command })));

it('docs/cli.md is up to date with the commands', () => expectGenerated('docs/cli.md', parts));

it('every command, argument and flag has a description', () => {
  for (const { top, command } of everyCommand) {
    const where = `${top.name()} ${command.name()}`;
    expect(command.description(), where).not.toBe('');
    for (const input of [...command.registeredArguments, ...command.options])
      expect(input.description, `${where} ${input.name()}`).not.toBe('');
  }
});

it('the help says of each required flag that it is required, since commander does not', () => {
  for (const option of everyCommand.flatMap(({ command }) => command.options))
    expect(option.description.endsWith('; required'), option.flags).toBe(option.mandatory);
});

it('every subcommand, argument and flag has a row in its section, or in one that the section links to', () => {
  const page = Object.entries(parts).map(([name, text]) => `# ${name}\n${text}\n`);
  const sections = sectionsOf(page.join('\n'));
  for (const { top, command } of everyCommand) {
    const own = sections.get(top.name())!;
    const linked = Array.from(own.matchAll(/\]\(#(.+?)\)/g), ([, anchor]) => sections.get(anchor!));
    const names = [own, ...linked].flatMap((section) => rowsOf(section)).flatMap(([cell]) => codeIn(cell));
    const listed = names.map((name) => name.split(/[ …]/)[0]!.toLowerCase());
    const inputs = [...command.commands, ...command.registeredArguments].map((input) => input.name());
    for (const name of [...inputs, ...command.options.map(({ long }) => long)])
      expect(listed, `${top.name()} ${command.name()}`).toContain(name);
  }
});
