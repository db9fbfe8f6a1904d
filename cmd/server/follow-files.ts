import { isDeepStrictEqual } from 'node:util';
import { messageOf } from '../../src/common/errors.js';
import type { Log } from '../../src/common/log.js';
import { FileWatcher } from '../../src/config/file-watcher.js';

export interface FollowedSetting<T> {
  /** The setting's name in the log. */
  readonly what: string;
  readonly files: readonly (string | undefined)[];
  readonly log: Log;
  readonly read: () => T;
  readonly onChange: (value: T) => void;
}

/** Reads a setting, and calls `onChange` when its files change it. If a reload throws, the last good value stays. */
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
  // The watcher starts before the first read, so that it misses no change.
  if (paths.length > 0) new FileWatcher(() => paths, reload);
  let current = read();
  return current;
}
