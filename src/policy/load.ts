import { KeySets } from '../authn/keys/key-sets.js';
import { systemClock } from '../common/clock.js';
import { silentLog } from '../common/log.js';
import { ConfigError } from '../config/problem.js';
import type { ReadResult } from '../config/read-files.js';
import { Snapshot, type SnapshotOptions } from './snapshot.js';

/**
 * Compiles what was read, or throws a `ConfigError` with every mistake in the files. Without `keySets`, no key server
 * is ever asked. If the documents are `partial`, they may name resources that are not among them.
 */
export function loadSnapshot(
  read: ReadResult,
  options: Pick<SnapshotOptions, 'readSecret'> & Partial<SnapshotOptions> & { readonly partial?: boolean },
): Snapshot {
  const keySets = options.keySets ?? new KeySets({ clock: systemClock, log: silentLog });
  const snapshot = new Snapshot(read.documents, { ...options, keySets });
  const problems = [
    ...read.problems,
    ...snapshot.problems.filter(({ missingName }) => missingName === undefined || !options.partial),
  ];
  if (problems.length > 0) throw new ConfigError(problems);
  return snapshot;
}
