import { pino } from 'pino';
import type { Log } from '../common/log.js';

/** Past this much unread output, lines are dropped: a reader that has stopped must not stop the checks. */
const MAX_BACKLOG_BYTES = 4 * 1024 * 1024;

export interface ProcessLog extends Log {
  /** Resolves when all lines are written, or the time is up. */
  flush(timeoutMs: number): Promise<void>;
}

/** Creates a log of JSON lines, which are written together once in each turn of the event loop. */
export function createLog(onDrop: () => void, output: NodeJS.WriteStream = process.stdout): ProcessLog {
  let pending = '';
  const writePending = (done?: () => void): void => {
    output.write(pending, done);
    pending = '';
  };
  // A closed pipe must not crash the process.
  output.on('error', () => undefined);
  const destination = {
    write(line: string): void {
      if (!output.writable || output.writableLength + pending.length > MAX_BACKLOG_BYTES) return onDrop();
      if (pending === '') setImmediate(() => writePending());
      pending += line;
    },
  };
  const logger = pino(
    { base: undefined, timestamp: pino.stdTimeFunctions.isoTime, formatters: { level: (level) => ({ level }) } },
    destination,
  );
  return {
    info: (fields, message) => logger.info(fields, message),
    warn: (fields, message) => logger.warn(fields, message),
    error: (fields, message) => logger.error(fields, message),
    flush: (timeoutMs) =>
      new Promise((resolve) => {
        setTimeout(resolve, timeoutMs).unref();
        writePending(() => resolve());
      }),
  };
}
