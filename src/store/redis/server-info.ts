import { ReplyError, type Redis } from 'ioredis';

/** Fixed windows, token buckets and single-use tokens need `SET` with `PXAT`, which came with this version. */
export const OLDEST_VERSION = '6.2';

export interface ServerInfo {
  /** A `lone-node` is a whole Cluster on one server. It may not know its own address, so it cannot be discovered. */
  readonly mode: 'standalone' | 'sentinel' | 'cluster' | 'lone-node';
  /** The server's version, if it is older than the oldest that is supported. */
  readonly outdatedVersion: string | undefined;
  /** The masters that a sentinel watches. */
  readonly masterNames: readonly string[];
}

export function infoField(info: string, name: string): string | undefined {
  return new RegExp(`^${name}:(\\S+)`, 'm').exec(info)?.[1];
}

/** An ACL or a proxy may forbid an `INFO` command, and the server can still be used without its answer. */
function emptyIfForbidden(error: unknown): string {
  if (error instanceof ReplyError) return '';
  throw error;
}

async function modeOf(info: string, connection: Redis): Promise<ServerInfo['mode']> {
  const mode = infoField(info, '(?:redis|server)_mode');
  if (mode !== 'cluster') return mode === 'sentinel' ? mode : 'standalone';
  const cluster = await connection.cluster('INFO').catch(emptyIfForbidden);
  const isAlone = infoField(cluster, 'cluster_known_nodes') === '1' && infoField(cluster, 'cluster_state') === 'ok';
  return isAlone ? 'lone-node' : mode;
}

/** Asks a server what it is. Rejects if the connection fails. */
export async function readServerInfo(connection: Redis): Promise<ServerInfo> {
  const info = await connection.info().catch(emptyIfForbidden);
  const version = infoField(info, 'redis_version');
  const isOutdated = version !== undefined && version.localeCompare(OLDEST_VERSION, 'en', { numeric: true }) < 0;
  return {
    mode: await modeOf(info, connection),
    outdatedVersion: isOutdated ? version : undefined,
    masterNames: Array.from(info.matchAll(/^master\d+:name=([^,]+)/gm), ([, name = '']) => name),
  };
}
