import { spawnSync } from 'node:child_process';
import { UserError } from '../../src/common/errors.js';

export interface Outcome {
  readonly ok: boolean;
  readonly stdout: string;
  readonly stderr: string;
}

function start(command: string, args: readonly string[], output: 'pipe' | 'inherit'): Outcome {
  const { status, stdout, stderr, error } = spawnSync(command, args, {
    stdio: ['ignore', output, output],
    encoding: 'utf8',
  });
  if (error) throw new UserError(`cannot run ${command}: ${error.message}`);
  return { ok: status === 0, stdout, stderr };
}

/** Runs a command that may fail. */
export function attempt(command: string, ...args: string[]): Outcome {
  return start(command, args, 'pipe');
}

/** Runs a command that must succeed, and gives what it printed. */
export function capture(command: string, ...args: string[]): Outcome {
  const outcome = attempt(command, ...args);
  if (!outcome.ok) throw new UserError(`${command} ${args.join(' ')} failed:\n${outcome.stderr.trim()}`);
  return outcome;
}

/** Runs a slow command that must succeed, and lets it show its progress. */
export function show(command: string, ...args: string[]): void {
  if (!start(command, args, 'inherit').ok) throw new UserError(`${command} ${args.join(' ')} failed`);
}
