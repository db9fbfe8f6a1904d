import type { Http2Session } from 'node:http2';
import type { Log } from '../common/log.js';

/**
 * These HTTP/2 options lift Node's limit on cancellations. Envoy cancels a check whenever its client hangs up, and
 * after 1,000 of those Node drops the connection with every other check on it. The limit guards against untrusted
 * peers, and Envoy is trusted.
 */
export const UNLIMITED_CANCELLATIONS = { streamResetBurst: 1e9, streamResetRate: 1e9 };
const NODE_CANCELLATION_LIMIT = 1000;
/** Fewer cancellations than this in one interval are not logged, since some clients always hang up. */
const MIN_LOGGED_CANCELLATIONS = 100;
const INTERVAL_MS = 10_000;

/** Whether this Node ignores `UNLIMITED_CANCELLATIONS`, as versions before 22.10 do. */
function isLimitFixed(): boolean {
  const [major = 0, minor = 0] = process.versions.node.split('.').map(Number);
  return major < 22 || (major === 22 && minor < 10);
}

/** Says in the log when checks are cancelled in numbers, and when that may have cost a connection. */
export class CancellationLog {
  private readonly countBySession = isLimitFixed() ? new WeakMap<Http2Session, number>() : undefined;
  private recent = 0;
  private recentSinceMs = -Infinity;

  constructor(private readonly log: Log) {}

  note(session?: Http2Session): void {
    const nowMs = performance.now();
    if (nowMs - this.recentSinceMs >= INTERVAL_MS) [this.recent, this.recentSinceMs] = [0, nowMs];
    if (++this.recent === MIN_LOGGED_CANCELLATIONS)
      this.log.warn(
        { atLeast: MIN_LOGGED_CANCELLATIONS },
        'Envoy cancelled many checks: their clients hung up, or they timed out',
      );

    if (!session || !this.countBySession) return;
    const count = (this.countBySession.get(session) ?? 0) + 1;
    this.countBySession.set(session, count);
    if (count !== NODE_CANCELLATION_LIMIT) return;
    this.log.warn(
      { node: process.version, cure: "use Node 24, or set max_requests_per_connection: 900 on Envoy's cluster" },
      'one connection has had 1,000 cancelled checks; when they come in a burst, this Node closes it and other checks fail',
    );
  }
}
