import { chunksOf } from '../../src/common/collections.js';
import type { Log } from '../../src/common/log.js';
import { formatProblem, inReadingOrder, type Problem } from '../../src/config/problem.js';

const WARNINGS_PER_LINE = 50;

/** Identifies a warning across reloads. Its line and column are left out, because an edit further up moves them. */
function identityOf({ resource, field, message }: Problem): string {
  return JSON.stringify([resource, field, message]);
}

/** Logs each warning when it appears, and not again while it stands. */
export class WarningLog {
  private logged = new Set<string>();

  constructor(private readonly log: Log) {}

  update(warnings: readonly Problem[]): void {
    const fresh = warnings.filter((warning) => !this.logged.has(identityOf(warning)));
    this.logged = new Set(warnings.map(identityOf));
    for (const some of chunksOf(inReadingOrder(fresh), WARNINGS_PER_LINE))
      this.log.warn({ warnings: some.map(formatProblem) }, 'the configuration has warnings');
  }
}
