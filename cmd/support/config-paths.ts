import type { Option } from 'commander';
import { UserError } from '../../src/common/errors.js';
import { repeatable, setting } from './flags.js';

const VARIABLE = 'TOLLGATE_CONFIG';

/** `--config` as `serve` has it, for the commands that also take paths as arguments. */
export function configOption(): Option {
  return setting('--config <path>', 'a file or folder to read in addition to the arguments; repeatable').argParser(
    repeatable,
  );
}

/** Joins the paths of `--config` and of the arguments. The variable counts only if the command line names none. */
export function configPaths(args: string[], flagged: string[] = [], source: string | undefined): string[] {
  const paths = source === 'env' && args.length > 0 ? args : [...flagged, ...args];
  if (paths.length === 0)
    throw new UserError(`missing required argument 'path'; give it, or --config PATH, or set ${VARIABLE}`);
  return paths;
}
