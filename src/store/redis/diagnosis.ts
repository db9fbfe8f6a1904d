import { isIPv6 } from 'node:net';
import type { RedisAddress } from './redis-url.js';

/** The credentials are left out, because the URL goes to the log. */
function urlFor({ tls, hosts }: RedisAddress, kind: '' | '+sentinel'): string {
  const servers = (kind === '' ? hosts.slice(0, 1) : hosts).map(
    ({ host, port }) => `${isIPv6(host) ? `[${host}]` : host}:${port}`,
  );
  return `${tls ? 'rediss' : 'redis'}${kind}://${servers.join(',')}`;
}

export function sentinelAdvice(address: RedisAddress, masterNames: readonly string[] = []): string {
  const urls = (masterNames.length > 0 ? masterNames : ['NAME']).map(
    (name) => `${urlFor(address, '+sentinel')}/${name}`,
  );
  return `the server is a Sentinel: write ${urls.join(' or ')}`;
}

function adviceOn(cause: string, address: RedisAddress): string | undefined {
  if (/cluster support disabled/.test(cause)) return `the server is no Cluster: write ${urlFor(address, '')}`;
  if (/unknown command .sentinel/i.test(cause)) return `the server is no Sentinel: write ${urlFor(address, '')}`;
  if (/unknown command .(cluster|select)/i.test(cause)) return `perhaps ${sentinelAdvice(address)}`;
  if (/SELECT is not allowed in cluster/.test(cause))
    return 'a Cluster has only database 0: take the number out of the URL, and use --redis-prefix';
  if (/self.signed|unable to (verify|get local issuer)/.test(cause))
    return 'the certificate is not trusted: give its CA with --redis-ca';
  if (/certificate required/.test(cause)) return 'the server wants --redis-cert and --redis-key';
  return undefined;
}

function guessAtTls(cause: string, address: RedisAddress): string | undefined {
  if (
    address.tls &&
    /wrong version number|packet length too long|before secure TLS|ETIMEDOUT|timeout|timed out/.test(cause)
  )
    return 'if the server has no TLS, write redis in place of rediss';
  if (!address.tls && /ECONNRESET|Protocol error/.test(cause))
    return 'if the server wants TLS, write rediss in place of redis';
  return undefined;
}

/** Adds advice to the text of a failure that comes from a URL or a certificate which does not fit the server. */
export function withAdvice(cause: string, address: RedisAddress, hasAnswered: boolean): string {
  // OpenSSL starts its messages with a thread's id and ends them with its own source file.
  const plain = cause.replace(/\w+:error:\w+:SSL routines:\w*:([^:]+):.*\n?/g, 'TLS: $1');
  // Once the server has answered, a reset or a timeout no longer suggests that the URL is wrong.
  const advice = adviceOn(plain, address) ?? (hasAnswered ? undefined : guessAtTls(plain, address));
  return advice === undefined ? plain : `${plain}; ${advice}`;
}
