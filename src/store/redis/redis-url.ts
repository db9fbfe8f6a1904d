import { UserError } from '../../common/errors.js';

export interface RedisAddress {
  readonly topology: 'standalone' | 'sentinel' | 'cluster';
  readonly tls: boolean;
  readonly hosts: readonly { host: string; port: number }[];
  readonly username?: string;
  readonly password?: string;
  readonly masterName?: string;
  readonly database: number;
}

// The `URL` class cannot parse several hosts. The last `@` ends the credentials, so a password may contain one.
const URL_FORM = /^redis(s)?(?:\+(sentinel|cluster))?:\/\/(?:(.*)@)?([^/@]*)(?:\/([^@]*))?$/;
const HOST_FORM = /^(?:\[([0-9a-f:.]+)\]|([\w.-]+))(?::(\d{1,5}))?$/i;

/** No part of the URL is quoted: in a malformed one, any part may be the password. */
function refuse(cause: string): never {
  throw new UserError(`the Redis URL is malformed: ${cause}`);
}

function parseHost(text: string, defaultPort: number): { host: string; port: number } {
  const [, ipv6, name, portText] = HOST_FORM.exec(text) ?? refuse('expected HOST or HOST:PORT');
  const port = portText === undefined ? defaultPort : Number(portText);
  if (port < 1 || port > 65_535) refuse('a port is from 1 to 65535');
  return { host: ipv6 ?? name ?? '', port };
}

function decode(text: string): string | undefined {
  try {
    return decodeURIComponent(text) || undefined;
  } catch {
    return refuse('write a % in the user or password as %25');
  }
}

export function parseRedisUrl(url: string): RedisAddress {
  const [, tls, kind, credentials = '', hostList = '', path = ''] =
    URL_FORM.exec(url.trim()) ??
    refuse('it starts with redis://, redis+sentinel:// or redis+cluster://, or the same with rediss for TLS');
  const topology = (kind ?? 'standalone') as RedisAddress['topology'];
  if (/[?#]/.test(hostList + path)) refuse('it takes no query');
  const hosts = hostList.split(',').map((host) => parseHost(host, topology === 'sentinel' ? 26_379 : 6379));
  if (topology === 'standalone' && hosts.length > 1) refuse('several hosts need redis+sentinel:// or redis+cluster://');

  const segments = path.split('/').filter(Boolean);
  const masterName = topology === 'sentinel' ? segments.shift() : undefined;
  if (topology === 'sentinel' && masterName === undefined) refuse("Sentinel needs the master's name: HOSTS/NAME");
  const [database = '0', ...rest] = segments;
  if (!/^\d{1,5}$/.test(database) || rest.length > 0) refuse('the database must be a number');
  if (topology === 'cluster' && Number(database) !== 0) refuse('Cluster has only database 0');

  // As in redis-cli, a lone word before the @ is the password.
  const colon = credentials.indexOf(':');
  const username = colon < 0 ? undefined : decode(credentials.slice(0, colon));
  const password = decode(credentials.slice(colon + 1));
  return { topology, tls: tls !== undefined, hosts, username, password, masterName, database: Number(database) };
}
