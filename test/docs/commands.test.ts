import { readdirSync, readFileSync } from 'node:fs';
import { beforeAll, describe, expect, it } from 'vitest';
import { repoPath, runCli } from '../support/index.js';
import { codeIn, readPage, rowsOf, sectionsOf } from './markdown.js';

const PAGE = readPage('docs/cli.md');
const SECTIONS = sectionsOf(PAGE);

type Help = Awaited<ReturnType<typeof runCli>> & { words: string[] };

/** The entries under a heading of a help text, each on one line. */
function entriesOf({ stdout }: Help, heading: string): string[] {
  const list = new RegExp(`^${heading}:\\n((?: .*\\n)+)`, 'm').exec(stdout)?.[1] ?? '';
  return list
    .replace(/\n {3,}/g, ' ')
    .split('\n')
    .filter(Boolean)
    .map((line) => line.trim());
}

async function helpTree(words: string[]): Promise<Help[]> {
  const help = { words, ...(await runCli([...words, '--help'], { env: { NO_COLOR: '1' } })) };
  const names = entriesOf(help, 'Commands').map((entry) => entry.split(' ')[0]!);
  const tree = [help];
  for (const name of names) if (name !== 'help') tree.push(...(await helpTree([...words, name])));
  return tree;
}

const flagOf = (text: string) => /--[\w-]+/.exec(text)?.[0];

/** The flag rows of a command's section, and of the sections of shared flags that it takes. */
function flagRows(command: string, flags: Set<unknown>): string[][] {
  const shared = [
    flags.has('--header') && 'request-flags',
    flags.has('--descriptor') && 'call-flags',
    flags.has('--admin-url') && 'admin-flags',
  ];
  const rows = [command, ...shared].flatMap((anchor) => (anchor ? rowsOf(SECTIONS.get(anchor)) : []));
  return rows.filter(([cell]) => cell!.startsWith('`-'));
}

let commands: Help[];
beforeAll(async () => {
  commands = (await helpTree([])).slice(1);
});

describe('the command line', () => {
  it('gives every command a help text on stdout, with an example of it', () => {
    expect(commands.length).toBeGreaterThan(30);
    for (const { words, code, stdout, stderr } of commands) {
      expect([code, stderr], words.join(' ')).toEqual([0, '']);
      expect(stdout).toMatch(new RegExp(`^Examples?:\\n.*tollgate ${words.join(' ')}`, 'm'));
      expect(stdout).not.toContain('\x1b');
    }
  });

  it.each([
    [['valdate'], 'Did you mean validate?'],
    [['validate'], "missing required argument 'path'"],
    [['check', '--expect', 'ok', '/'], 'It must be an HTTP status'],
  ])('answers %j on stderr', async (args, message) => {
    expect(await runCli(args)).toEqual({ code: 1, stdout: '', stderr: expect.stringContaining(message) });
  });
});

describe('the command reference', () => {
  it('has every command and subcommand', () => {
    for (const { words } of commands) expect(SECTIONS.get(words[0]!) ?? '').toContain(words.join(' '));
  });

  it('lists the flags of each command with their defaults, and no other flag', () => {
    for (const name of new Set(commands.map(({ words }) => words[0]!))) {
      const family = commands.filter(({ words }) => words[0] === name);
      const entries = family
        .flatMap((help) => entriesOf(help, 'Options'))
        .filter((entry) => flagOf(entry) !== '--help');
      const flags = new Set(entries.map(flagOf));
      const rows = flagRows(name, flags);
      const flagsIn = ([cell]: string[]) => codeIn(cell).flatMap((code) => flagOf(code) ?? []);
      expect(rows.flatMap(flagsIn).sort(), name).toEqual([...flags].sort());
      for (const entry of entries) {
        const value = /[(,] ?default: "?([^\s",)]+)/.exec(entry)?.[1];
        const row = rows.find((cells) => flagsIn(cells).includes(flagOf(entry)!));
        if (value) expect(codeIn(row!.join()), `${name} ${entry}`).toContain(value);
      }
    }
  });

  it('names every variable that the program reads', () => {
    const files = ['cmd', 'src'].flatMap((folder) =>
      readdirSync(repoPath(folder), { recursive: true, encoding: 'utf8' })
        .filter((name) => name.endsWith('.ts') && !name.startsWith('gen'))
        .map((name) => readFileSync(repoPath(`${folder}/${name}`), 'utf8')),
    );
    const variablesIn = (text: string): string[] => text.match(/\b(TOLLGATE|OTEL)_[A-Z_]+/g) ?? [];
    // One sentence covers the variables of serve's flags.
    const [serve, ...others] = commands.toSorted((a, b) => +(b.words[0] === 'serve') - +(a.words[0] === 'serve'));
    const covered = entriesOf(serve!, 'Options').map((entry) => /env: +(\w+)/.exec(entry)?.[1]);
    const read = [...files, ...others.map(({ stdout }) => stdout)].flatMap(variablesIn);
    const listed = new Set([...variablesIn(PAGE), ...covered]);
    expect(read.filter((name) => !listed.has(name.replace(/_FILE$/, '')))).toEqual([]);
  });
});
