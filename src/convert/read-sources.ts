import { readdirSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { describeFileError } from '../config/files.js';
import { unpackConfigMaps } from './config-maps.js';
import type { Findings } from './findings.js';
import { sourceOf, type Source } from './source.js';

const MAX_FILE_BYTES = 8 * 1024 * 1024;
const TOO_LARGE = 'the file is larger than 8 MB; split it';

function encodingOf([first, second]: Buffer): string {
  if (first === 0xff && second === 0xfe) return 'utf-16le';
  return first === 0xfe && second === 0xff ? 'utf-16be' : 'utf-8';
}

function decode(file: string, bytes: Buffer): Source {
  if (bytes.length > MAX_FILE_BYTES) throw new Error(TOO_LARGE);
  try {
    return sourceOf(file, new TextDecoder(encodingOf(bytes), { fatal: true }).decode(bytes).replace(/\r\n?/g, '\n'));
  } catch {
    throw new Error('the text is not UTF-8 or UTF-16; save the file as UTF-8');
  }
}

/**
 * Reads each file under the paths once. In a folder it takes files of any extension, as envoyproxy/ratelimit does,
 * since a file that was passed over would be a limit lost. `stdin` is what the path `-` stands for.
 */
export function readSources(paths: readonly string[], stdin: Buffer | undefined, findings: Findings): Source[] {
  const seen = new Set<string>();

  const readFolder = (folder: string): Source[] =>
    readdirSync(folder)
      .sort()
      .flatMap((name) => {
        const path = join(folder, name);
        if (!name.startsWith('.')) return read(path);
        // A mounted ConfigMap keeps a second copy of each file under names that start with two dots.
        if (!name.startsWith('..')) findings.note({ file: path }, 'is hidden, and so skipped; name it to convert it');
        return [];
      });

  const read = (path: string): Source[] => {
    const isStdin = path === '-' && stdin !== undefined;
    const file = isStdin ? 'stdin' : path;
    try {
      const stats = isStdin ? undefined : statSync(path);
      // The pipe behind a shell's <(command) has no real path.
      const identity = stats === undefined || stats.isFIFO() ? path : realpathSync(path);
      if (seen.has(identity)) return [];
      seen.add(identity);
      if (stats?.isDirectory()) return readFolder(path);
      if (stats && !stats.isFile() && !(stats.isFIFO() && paths.includes(path)))
        throw new Error('is neither a file nor a folder');
      if (stats && stats.size > MAX_FILE_BYTES) throw new Error(TOO_LARGE);
      return unpackConfigMaps(decode(file, isStdin ? stdin : readFileSync(path)), findings);
    } catch (error) {
      findings.error({ file }, describeFileError(error));
      return [];
    }
  };
  return paths.flatMap(read);
}
