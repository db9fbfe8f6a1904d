import { spawn } from 'node:child_process';
import { killOnExit } from '../support/cleanup.js';
import { eventually, onCleanup, type Env } from '../support/index.js';

const END = 'The command ended with status ';

/** One bash for a whole guide, so that variables, functions and background jobs last from one command to the next. */
export function startShell(cwd: string, env: Env) {
  // It leads a process group, so that whatever a failed guide left running can be killed with it.
  const bash = spawn('bash', [], { cwd, env, detached: true });
  const forget = killOnExit(-bash.pid!);
  function signalGroup(signal: NodeJS.Signals | 0): boolean {
    try {
      return process.kill(-bash.pid!, signal);
    } catch {
      return false;
    }
  }
  let isClosed = false;
  onCleanup(() => {
    if (!isClosed) signalGroup('SIGKILL');
    forget();
  });

  let printed = '';
  bash.stdout.setEncoding('utf8').on('data', (text: string) => (printed += text));
  bash.stdin.on('error', () => {}).write("exec 2>&1; set -o pipefail; trap 'failure=$?' ERR\n");

  return {
    /** Gives what a terminal would show. It throws if any command in `script` fails. */
    async run(script: string): Promise<string> {
      printed = '';
      bash.stdin.write(`failure=0; {\n${script}\n} < /dev/null\necho "${END}$failure"\n`);
      const hasEnded = () => bash.exitCode !== null || (printed.includes(END) && printed.endsWith('\n'));
      await eventually(hasEnded, { timeoutMs: 90_000, what: script });
      const [output, status] = printed.split(END) as [string, string?];
      if (status !== '0\n') throw new Error(`This failed:\n${script}\n${output}`);
      return output.replaceAll('\r', '');
    },
    /** Ends the shell, and throws if anything that it started is still running. */
    async close(): Promise<void> {
      bash.stdin.end();
      await eventually(() => !signalGroup(0), { what: 'everything that the guide started to end' });
      isClosed = true;
      forget();
    },
  };
}
