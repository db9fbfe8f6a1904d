import { existsSync, readFileSync } from 'node:fs';

// Compiled, this file is in dist/src/common, one folder deeper than its source.
const fromSource = new URL('../../package.json', import.meta.url);
const manifest = existsSync(fromSource) ? fromSource : new URL('../../../package.json', import.meta.url);

export const VERSION = (JSON.parse(readFileSync(manifest, 'utf8')) as { version: string }).version;
