import { hash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import type { Cluster, Redis } from 'ioredis';
import { assetUrl } from '../../common/assets.js';
import { ALL_ALGORITHMS, definitionOf } from '../algorithms/table.js';

export interface Script {
  readonly source: string;
  readonly sha1: string;
}

function luaFile(name: string): string {
  return readFileSync(assetUrl(`store/redis/lua/${name}.lua`), 'utf8');
}

/** Redis has no `require`, so a script is its parts joined in order. */
function script(...parts: string[]): Script {
  const source = parts.join('\n');
  return { source, sha1: hash('sha1', source) };
}

const COUNTER_LIBRARY = [
  luaFile('clock'),
  ...ALL_ALGORITHMS.map((name) => luaFile(definitionOf(name).luaFile)),
  `local definitions = { ${ALL_ALGORITHMS.map((name) => `define${name}`).join(', ')} }`,
  luaFile('counter'),
];

export const SCRIPTS = {
  charge: script(...COUNTER_LIBRARY, luaFile('history'), luaFile('charge')),
  adjust: script(...COUNTER_LIBRARY, luaFile('adjust')),
  addLate: script(...COUNTER_LIBRARY, luaFile('add-late')),
  amendHistory: script(luaFile('clock'), luaFile('history'), luaFile('amend-history')),
  listCallers: script(luaFile('clock'), luaFile('list-callers')),
  readHistory: script(luaFile('read-history')),
  markTicketsUsed: script(luaFile('mark-tickets-used')),
  lookUpAlias: script(luaFile('look-up-alias')),
  listRows: script(luaFile('list-rows')),
  writeRows: script(luaFile('write-rows')),
  follow: script(luaFile('follow')),
};

function rethrowUnlessNoScript(error: unknown): void {
  if (!(error instanceof Error && error.message.startsWith('NOSCRIPT'))) throw error;
}

/** Works like `evaluate`, for a script whose reply is binary. */
export function evaluateToBuffers(
  client: Redis | Cluster,
  { sha1, source }: Script,
  keys: readonly string[],
  args: readonly (string | number | Buffer)[] = [],
): Promise<unknown> {
  return client.callBuffer('evalsha', sha1, keys.length, ...keys, ...args).catch((error: unknown) => {
    rethrowUnlessNoScript(error);
    return client.callBuffer('eval', source, keys.length, ...keys, ...args);
  });
}

/** Runs a script by its digest, and sends the source only after NOSCRIPT. That retry is safe, because nothing ran. */
export function evaluate(
  client: Redis | Cluster,
  { sha1, source }: Script,
  keys: readonly string[],
  args: readonly (string | number | Buffer)[],
): Promise<unknown> {
  return client.evalsha(sha1, keys.length, ...keys, ...args).catch((error: unknown) => {
    rethrowUnlessNoScript(error);
    return client.eval(source, keys.length, ...keys, ...args);
  });
}
