// Everything that relies on a private or undocumented part of ioredis is in this file. After an upgrade of ioredis,
// `test/unit/store/ioredis-internals.test.ts` shows whether those parts still work.
import type { Socket } from 'node:net';
import type { ConnectionOptions } from 'node:tls';
import { AbstractConnector, SentinelConnector } from 'ioredis';
import type { Cluster, Redis, RedisOptions, SentinelAddress } from 'ioredis';

export type Connector = NonNullable<RedisOptions['Connector']>;

const DISCONNECT_TIMEOUT_MS = 100;

/** Makes a connector that calls `open` for a socket to the server that a client's options name. */
export function directConnector(open: (server: SentinelAddress) => Socket): Connector {
  return class extends AbstractConnector {
    constructor(private readonly server: unknown) {
      super(DISCONNECT_TIMEOUT_MS);
    }

    async connect(): Promise<Socket> {
      this.connecting = true;
      // As with ioredis's own connector, a client that is closed right after it was made opens no socket.
      await new Promise((resolve) => process.nextTick(resolve));
      if (!this.connecting) throw new Error('Connection is closed.');
      const socket = open(this.server as SentinelAddress);
      this.stream = socket.once('error', (error: Error) => (this.firstError = error));
      return socket;
    }
  };
}

/**
 * Makes a connector to the master that sentinels name, which reaches the sentinels through `toSentinels`. ioredis has
 * no option for that, so its private method `connectToSentinel` is wrapped.
 */
export function sentinelConnector(toSentinels: Connector): Connector {
  return class extends SentinelConnector {
    constructor(options: unknown) {
      super(options as ConstructorParameters<typeof SentinelConnector>[0]);
      const self = this as unknown as { connectToSentinel: (to: SentinelAddress, options?: RedisOptions) => Redis };
      const connectToSentinel = self.connectToSentinel.bind(this);
      self.connectToSentinel = (to, extra): Redis => connectToSentinel(to, { ...extra, Connector: toSentinels });
    }
  };
}

/** Sets TLS options for whichever master the sentinels name. ioredis passes what `natMap` returns to `tls.connect`. */
export function natMapWithTls(tlsOptionsFor: (host: string) => ConnectionOptions): RedisOptions['natMap'] {
  return (server) => {
    const colon = server.lastIndexOf(':');
    const host = server.slice(0, colon);
    return { ...tlsOptionsFor(host), host, port: Number(server.slice(colon + 1)) };
  };
}

/** Replaces the nodes that a Cluster client asks for the layout when it next connects. */
export function replaceSeeds(client: Cluster, seeds: { host?: string; port?: number }[]): void {
  (client as unknown as { startupNodes: unknown }).startupNodes = seeds;
}

/** Returns the lower-case name of the command that Redis answered with this error. */
export function failedCommandOf(error: Error): string | undefined {
  return (error as { command?: { name?: string } }).command?.name;
}

/** Returns the last node's own error, which a Cluster client wraps when no node gives it the layout. */
export function lastNodeErrorOf(error: Error): Error | undefined {
  return (error as { lastNodeError?: Error }).lastNodeError;
}

/** Tells whether an error's message is the one with which ioredis rejects a command that it had no connection for. */
export function saysNeverSent(message: string): boolean {
  return message.includes('enableOfflineQueue');
}
