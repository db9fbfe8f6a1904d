import { readdirSync, readFileSync } from 'node:fs';
import { beforeAll, describe, expect, it } from 'vitest';
import { repoPath, runCli } from '../support/index.js';
import { readPage } from './markdown.js';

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
  it('names every variable that the program reads', () => {
    const files = ['cmd', 'src'].flatMap((folder) =>
      readdirSync(repoPath(folder), { recursive: true, encoding: 'utf8' })
        .filter((name) => name.endsWith('.ts') && !name.startsWith('gen'))
        .map((name) => readFileSync(repoPath(`${folder}/${name}`), 'utf8')),
    );
    const variablesIn = (text: string): string[] => text.match(/\b(TOLLGATE|OTEL)_[A-Z_]+/g) ?? [];
    const read = [...files, ...commands.map(({ stdout }) => stdout)].flatMap(variablesIn);
    const listed = new Set(variablesIn(readPage('docs/cli.md')));
    expect(read.filter((name) => !listed.has(name.replace(/_FILE$/, '')))).toEqual([]);
  });
});
