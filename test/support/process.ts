import { spawn, type ChildProcessWithoutNullStreams } from 'node:child_process';
import { basename } from 'node:path';
import type { Readable } from 'node:stream';
import { eventually, type PollOptions } from './async.js';
import { killOnExit, onCleanup } from './cleanup.js';

/** Variables to add to this process's environment for a child. `undefined` unsets one. */
export type Env = Record<string, string | undefined>;

export interface SpawnOptions {
  env?: Env;
  cwd?: string;
  input?: string | Uint8Array;
}

const MAX_CAPTURED_CHARACTERS = 32 * 1024 * 1024;
const STOP_GRACE_MS = 20_000;

/** A program that a test started, as a child process or in a container. */
export abstract class Running {
  stdout = '';
  stderr = '';
  running = true;
  /** The exit code, or null after death by a signal. */
  readonly exited: Promise<number | null>;

  constructor(
    readonly name: string,
    exit: Promise<number | null>,
  ) {
    this.exited = exit.finally(() => (this.running = false));
    onCleanup(() => this.kill());
  }

  abstract signal(signal: NodeJS.Signals): Promise<void>;

  protected capture(stream: Readable, into: 'stdout' | 'stderr'): void {
    stream.setEncoding('utf8').on('data', (text: string) => {
      this[into] += text;
      if (this[into].length > MAX_CAPTURED_CHARACTERS) this[into] = this[into].slice(-MAX_CAPTURED_CHARACTERS / 2);
    });
  }

  /** The complete lines of stdout that are JSON objects. */
  jsonLines(): Record<string, any>[] {
    const lines = this.stdout.split('\n').slice(0, -1);
    return lines.filter((line) => line.startsWith('{')).map((line) => JSON.parse(line));
  }

  /** Sends SIGTERM, then SIGKILL if the program ignores that. */
  async stop(): Promise<number | null> {
    const timer = setTimeout(() => void this.signal('SIGKILL'), STOP_GRACE_MS);
    await this.signal('SIGTERM');
    await this.signal('SIGCONT');
    return this.exited.finally(() => clearTimeout(timer));
  }

  async kill(): Promise<void> {
    await this.signal('SIGKILL');
    await this.exited;
  }

  /** Like `eventually`, but gives up as soon as the program exits, and shows its output. */
  async waitUntil(what: string, probe: () => unknown, options: PollOptions = {}): Promise<void> {
    try {
      await eventually(() => !this.running || probe(), { timeoutMs: 120_000, what, ...options });
      if (!this.running) throw new Error(`exited with ${await this.exited} before ${what}`);
    } catch (cause) {
      const output = `${this.stdout.slice(-4000)}${this.stderr.slice(-4000)}`;
      throw new Error(`${this.name}: ${(cause as Error).message}\n${output}`, { cause });
    }
  }
}

export class Child extends Running {
  /** The child process, for what the methods here do not cover, such as `process.stdout.pause()`. */
  readonly process: ChildProcessWithoutNullStreams;

  constructor(command: string, args: string[], { env, cwd, input }: SpawnOptions = {}) {
    const child = spawn(command, args, { cwd, env: { ...process.env, ...env } });
    super(basename(command), new Promise((resolve) => child.once('close', resolve)));
    this.process = child;
    child.on('error', (error) => (this.stderr += `${error.message}\n`));
    if (child.pid !== undefined) child.once('exit', killOnExit(child.pid));
    // A paused or inherited pipe would otherwise keep 'close' from ever coming.
    child.once('exit', () => setTimeout(() => child.stdio.forEach((pipe) => pipe?.destroy()), 5000).unref());
    this.capture(child.stdout, 'stdout');
    this.capture(child.stderr, 'stderr');
    child.stdin.on('error', () => {}).end(input); // A program may exit without reading its input.
  }

  async signal(signal: NodeJS.Signals): Promise<void> {
    this.process.kill(signal);
  }
}

/** Runs a program to its end, whatever its exit code. */
export async function run(command: string, args: string[], options?: SpawnOptions) {
  const child = new Child(command, args, options);
  const code = await child.exited;
  return { code, stdout: child.stdout, stderr: child.stderr };
}

/** Runs a program that must succeed, and gives its stdout. */
export async function runOk(command: string, args: string[], options?: SpawnOptions): Promise<string> {
  const { code, stdout, stderr } = await run(command, args, options);
  if (code !== 0)
    throw new Error(`${basename(command)} exited with ${code}: ${(stderr || stdout).slice(-2000).trim()}`);
  return stdout;
}
