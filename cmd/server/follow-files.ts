import { isDeepStrictEqual } from 'node:util';
import { messageOf } from '../../src/common/errors.js';
import type { Log } from '../../src/common/log.js';
import { FileWatcher } from '../../src/config/file-watcher.js';

export interface FollowedSetting<T> {
  /** Its name in the log. */
  readonly what: string;
  readonly files: readonly (string | undefined)[];
  readonly log: Log;
  readonly read: () => T;
  readonly onChange: (value: T) => void;
}

/** Gives a setting now, and reports each later value. If `read` or `onChange` throws then, the last good one stays. */
export function followFiles<T>({ what, files, log, read, onChange }: FollowedSetting<T>): T {
  const paths = files.filter((path): path is string => Boolean(path));
  const reload = (): void => {
    try {
      const value = read();
      if (isDeepStrictEqual(value, current)) return;
      onChange(value);
      current = value;
      log.info({}, `read ${what} again`);
    } catch (error) {
      log.error({ cause: messageOf(error) }, `cannot read ${what} again; the last good value stays`);
    }
  };
  // The watcher starts first, so that no change falls between.
  if (paths.length > 0) new FileWatcher(() => paths, reload);
  let current = read();
  return current;
}
