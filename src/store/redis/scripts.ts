import { hash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import type { Cluster, Redis } from 'ioredis';

export interface Script {
  readonly source: string;
  readonly sha1: string;
}

/** Redis has no `require`, so a script is its files joined in order. */
function script(...names: string[]): Script {
  const source = names.map((name) => readFileSync(new URL(`lua/${name}.lua`, import.meta.url), 'utf8')).join('\n');
  return { source, sha1: hash('sha1', source) };
}

const COUNTER_LIBRARY = ['clock', 'sliding-window', 'token-bucket', 'fixed-window', 'counter'];

export const SCRIPTS = {
  charge: script(...COUNTER_LIBRARY, 'charge'),
  adjust: script(...COUNTER_LIBRARY, 'adjust'),
  addLate: script(...COUNTER_LIBRARY, 'add-late'),
  punchTickets: script('mark-tickets-used'),
  lookUpAlias: script('look-up-alias'),
  listRows: script('list-rows'),
  writeRows: script('write-rows'),
  follow: script('follow'),
};

/** Sends the source only when Redis says that it lacks it, which also means that nothing ran. */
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
