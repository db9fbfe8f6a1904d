import { expect } from 'vitest';
import { repoPath, run, type SpawnOptions } from '../support/index.js';

export interface Step {
  command: string;
  output: string;
}

/** The commands of a `console` block, each with the output that the block shows for it. */
export function stepsOf(block: string): Step[] {
  const steps = block.split(/^\$ /m).slice(1);
  return steps.map((step) => ({
    command: step.slice(0, step.indexOf('\n')),
    output: step.slice(step.indexOf('\n') + 1),
  }));
}

/** A pattern for text that a page quotes, in which `…` stands for anything. */
export function patternOf(quoted: string): string {
  const parts = quoted.split(/\n?…\n?/);
  return parts.map((part) => part.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&')).join('[^]*');
}

export function expectShown({ command, output }: Step, printed: string): void {
  expect(printed.replaceAll('\r', '').trim(), command).toMatch(new RegExp(`^${patternOf(output.trim())}$`));
}

/** Runs a script with this checkout's `tollgate`, and gives what a terminal would show. The script must succeed. */
export async function inTerminal(script: string, { cwd, env }: SpawnOptions): Promise<string> {
  const prelude = 'exec 2>&1; set -eo pipefail; tollgate() { "$NODE" "$CLI" "$@"; }';
  const own = { NODE: process.execPath, CLI: repoPath('dist/cmd/tollgate.js'), no_proxy: '*', NO_COLOR: '1' };
  const { code, stdout } = await run('bash', ['-c', `${prelude}\n${script}`], { cwd, env: { ...own, ...env } });
  expect(code, `${script}\n${stdout}`).toBe(0);
  return stdout;
}
