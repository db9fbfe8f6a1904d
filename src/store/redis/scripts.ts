import { hash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import type { Cluster, Redis } from 'ioredis';
import { ALGORITHMS, definitionOf } from '../algorithms/table.js';

export interface Script {
  readonly source: string;
  readonly sha1: string;
}

function luaFile(name: string): string {
  return readFileSync(new URL(`lua/${name}.lua`, import.meta.url), 'utf8');
}

/** Redis has no `require`, so a script is its parts joined in order. */
function script(...parts: string[]): Script {
  const source = parts.join('\n');
  return { source, sha1: hash('sha1', source) };
}

const COUNTER_LIBRARY = [
  luaFile('clock'),
  ...ALGORITHMS.map((name) => luaFile(definitionOf(name).luaFile)),
  `local definitions = { ${ALGORITHMS.map((name) => `define${name}`).join(', ')} }`,
  luaFile('counter'),
];

export const SCRIPTS = {
  charge: script(...COUNTER_LIBRARY, luaFile('charge')),
  adjust: script(...COUNTER_LIBRARY, luaFile('adjust')),
  addLate: script(...COUNTER_LIBRARY, luaFile('add-late')),
  markTicketsUsed: script(luaFile('mark-tickets-used')),
  lookUpAlias: script(luaFile('look-up-alias')),
  listRows: script(luaFile('list-rows')),
  writeRows: script(luaFile('write-rows')),
  follow: script(luaFile('follow')),
};

/** Runs a script by its digest, and sends the source only after NOSCRIPT. That retry is safe, because nothing ran. */
export function evaluate(
  client: Redis | Cluster,
  { sha1, source }: Script,
  keys: readonly string[],
  args: readonly (string | number | Buffer)[],
): Promise<unknown> {
  return client.evalsha(sha1, keys.length, ...keys, ...args).catch((error: unknown) => {
    if (!(error instanceof Error && error.message.startsWith('NOSCRIPT'))) throw error;
    return client.eval(source, keys.length, ...keys, ...args);
  });
}
