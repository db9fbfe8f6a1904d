import { createConnection, isIP, type Socket } from 'node:net';
import { checkServerIdentity, connect, type ConnectionOptions } from 'node:tls';
import type { SentinelAddress } from 'ioredis';
import { messageOf } from '../../common/errors.js';
import type { RedisAddress } from './redis-url.js';

export type TlsFiles = Pick<ConnectionOptions, 'ca' | 'cert' | 'key'>;

/**
 * Opens sockets in place of ioredis, which would send one server name to all nodes, and which reports any failure to
 * reach a sentinel or a Cluster's seed as "Connection is closed".
 */
export class Sockets {
  /** Why the latest socket to each server failed. */
  private readonly failures = new Map<string, string>();

  constructor(private readonly address: RedisAddress & { readonly tlsOptions?: TlsFiles }) {}

  /** Returns each distinct failure since the last call. */
  takeFailures(): string[] {
    const causes = [...new Set(this.failures.values())].sort();
    this.failures.clear();
    return causes;
  }

  /**
   * Nodes often announce an IP address while their certificate has a name. For an IP address, a certificate for any
   * host name in the URL is therefore accepted too.
   */
  tlsIdentity(host: string): ConnectionOptions {
    if (!isIP(host)) return { servername: host };
    const names = this.address.hosts.map((seed) => seed.host).filter((name) => !isIP(name));
    return {
      servername: names[0],
      checkServerIdentity: (_, certificate) =>
        names.some((name) => checkServerIdentity(name, certificate) === undefined)
          ? undefined
          : checkServerIdentity(host, certificate),
    };
  }

  open({ host, port }: SentinelAddress): Socket {
    const { tls, tlsOptions } = this.address;
    const name = `${host}:${port}`;
    const socket = tls
      ? connect({ host, port, ...tlsOptions, ...this.tlsIdentity(host) })
      : createConnection({ host, port });
    socket.once('data', () => this.failures.delete(name));
    return socket.once('error', (error: Error) => this.failures.set(name, messageOf(error)));
  }
}
