import { spawn } from 'node:child_process';
import { mkdtempSync, realpathSync } from 'node:fs';
import type { Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const cleanups: (() => unknown)[] = [];

/** Registers work for `stopAll`. It must be harmless if the test has already stopped the thing itself. */
export function onCleanup(cleanup: () => unknown): void {
  cleanups.push(cleanup);
}

/** Stops everything that test/support started, newest first. It runs automatically after each test file. */
export async function stopAll(): Promise<void> {
  const errors = [];
  for (let cleanup = cleanups.pop(); cleanup; cleanup = cleanups.pop()) {
    try {
      await cleanup();
    } catch (error) {
      errors.push(error);
    }
  }
  if (errors.length > 0) throw new AggregateError(errors, 'Could not stop everything');
}

// No handler runs in a process that is killed outright, but its pipes close. This shell waits for that, then ends
// the last list of process ids that it was sent and removes the scratch folder.
const REAPER = 'while read -r line; do pids=$line; done; [ -z "$pids" ] || kill -9 $pids; rm -rf "$1"';

const livePids = new Set<number>();
let reaper: { input: Socket; scratch: string } | undefined;

function startReaper() {
  const scratch = realpathSync(mkdtempSync(join(tmpdir(), 'tollgate-test-')));
  const shell = spawn('/bin/sh', ['-c', REAPER, 'reaper', scratch], {
    detached: true,
    stdio: ['pipe', 'ignore', 'ignore'],
  });
  shell.unref();
  return { input: (shell.stdin as Socket).unref(), scratch };
}

/** Has `pid` killed when this process ends, however it ends. Call the result once `pid` has exited. */
export function killOnExit(pid: number): () => void {
  const { input } = (reaper ??= startReaper());
  const report = () => input.write(`${[...livePids].join(' ')}\n`);
  livePids.add(pid);
  report();
  return () => {
    livePids.delete(pid);
    report();
  };
}

/** A folder that is removed when this process ends. */
export function scratchRoot(): string {
  return (reaper ??= startReaper()).scratch;
}
