import { readdirSync, realpathSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { messageOf } from '../common/errors.js';
import type { Problem } from './problem.js';

const CONFIG_FILE = /\.(ya?ml|json)$/i;
const FILE_ERRORS: Record<string, string> = {
  ENOENT: 'no such file or folder',
  EACCES: 'permission denied',
  EISDIR: 'it is a folder',
  ENOTDIR: 'a file stands where a folder should',
  EEXIST: 'a file has that name',
};

export function describeFileError(error: unknown): string {
  return FILE_ERRORS[(error as NodeJS.ErrnoException).code ?? ''] ?? messageOf(error);
}

/**
 * Lists the configuration files under the paths, each once. In a folder, names that start with a dot are skipped:
 * editors keep backups under such names, and a mounted ConfigMap keeps a second copy of each file there.
 */
export function listConfigFiles(paths: readonly string[]): { files: string[]; problems: Problem[] } {
  const files: string[] = [];
  const problems: Problem[] = [];
  const seen = new Set<string>();

  const visit = (path: string, named: boolean): void => {
    const wanted = named || CONFIG_FILE.test(path);
    let isFolder = false;
    try {
      const stats = statSync(path);
      isFolder = stats.isDirectory();
      const realPath = realpathSync(path);
      if (seen.has(realPath) || !(wanted || isFolder)) return;
      seen.add(realPath);
      if (stats.isFile()) files.push(path);
      else if (!isFolder) problems.push({ file: path, message: 'is neither a file nor a folder' });
      else for (const name of readdirSync(path).sort()) if (!name.startsWith('.')) visit(join(path, name), false);
    } catch (error) {
      if (wanted || isFolder) problems.push({ file: path, message: describeFileError(error) });
    }
  };
  for (const path of paths) visit(path, true);
  return { files, problems };
}
