import { expect } from 'vitest';
import { repoPath, run, type SpawnOptions } from '../support/index.js';

export interface Step {
  command: string;
  output: string;
}

/** The commands of a `console` block, each with the output that the block shows for it. */
export function stepsOf(block: string): Step[] {
  const entries = block.split(/^\$ /m).slice(1);
  return entries.map((entry) => {
    const [, command, output] = /^((?:.*\\\n)*.*)\n([^]*)$/.exec(entry)!;
    return { command: command!, output: output! };
  });
}

/** A pattern for a line that a page quotes, in which `…` stands for any part of the line. */
export function patternOf(quoted: string): string {
  const parts = quoted.split('…');
  return parts.map((part) => part.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&')).join('.*');
}

/** `…` alone on a line of the page stands for any number of lines. */
export function expectShown({ command, output }: Step, printed: string): void {
  const lines = output.trimEnd().split('\n');
  const pattern = lines.map((line) => (line === '…' ? '(?:.*\n)*' : `${patternOf(line)}\n`)).join('');
  if (!new RegExp(`^${pattern}$`).test(`${printed.replaceAll('\r', '').trimEnd()}\n`))
    expect.fail(`$ ${command}\nprinted:\n${printed}\nbut the page shows:\n${output}`);
}

/** Runs a script with this checkout's `tollgate`, and gives what a terminal would show. The script must succeed. */
export async function inTerminal(script: string, { cwd, env }: SpawnOptions): Promise<string> {
  const prelude = 'exec 2>&1; set -eo pipefail; tollgate() { "$NODE" "$CLI" "$@"; }';
  const own = { NODE: process.execPath, CLI: repoPath('dist/cmd/tollgate.js'), no_proxy: '*', NO_COLOR: '1' };
  const { code, stdout } = await run('bash', ['-c', `${prelude}\n${script}`], { cwd, env: { ...own, ...env } });
  expect(code, `${script}\n${stdout}`).toBe(0);
  return stdout;
}
