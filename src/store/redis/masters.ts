import { ReplyError, type Redis } from 'ioredis';
import { getOrCreate } from '../../common/collections.js';
import { messageOf } from '../../common/errors.js';
import type { Log } from '../../common/log.js';
import { StoreUnavailableError } from '../store.js';
import { sentinelAdvice, withAdvice } from './diagnosis.js';
import { warnIfNotDurable } from './durability.js';
import { OLDEST_VERSION, readServerInfo } from './server-info.js';
import { Shard } from './shard.js';
import { connect, type Layout, type RedisConnection, type Topology } from './topology.js';

const TICK_MS = 100;
/** A shard that has been quiet for this many ticks is asked the time. */
const PROBE_TICKS = 2;
/** A connection is replaced this often while its shard is silent or read-only: the master may be elsewhere now. */
const RECONNECT_TICKS = 10;
const REDISCOVER_TICKS = 5;
/** Only a Redis replica answers with these errors, so they show that the master has been demoted. */
const DEMOTED = /^(READONLY|MASTERDOWN)/;

export interface MastersOptions {
  readonly connection: RedisConnection;
  readonly timeoutMs: number;
  readonly log: Log;
  /** Returns the key to write in order to test whether the shard with this hash tag accepts writes again. */
  readonly probeKey: (hashTag: string) => string;
  /** Called whenever a master has answered a probe. */
  readonly onProbed: () => void;
}

/** Connects to the masters that one URL and its credentials lead to, and watches the health of each. */
export class Masters {
  topology: Topology;
  private layout: Layout;
  private readonly shards = new Map<string, Shard>();
  private readonly inspecting = new WeakSet<Redis['stream'] | Redis>();
  private readonly durabilityChecked = new WeakSet<Shard>();
  private readonly ticker: NodeJS.Timeout;
  private readonly downTicks: number;
  private ticks = 0;
  private lastErrorLogTick = -Infinity;
  private discoveryFailure: string | undefined;
  private hasAnswered = false;
  private closed = false;

  constructor(private readonly options: MastersOptions) {
    this.downTicks = PROBE_TICKS + Math.ceil(Math.max(options.timeoutMs, 3 * TICK_MS) / TICK_MS);
    this.layout = options.connection.topology;
    this.topology = this.connect();
    this.ticker = setInterval(() => this.tick(), TICK_MS).unref();
  }

  isUp(): boolean {
    const shards = [...this.shards.values()];
    return shards.length > 0 && shards.every((shard) => shard.outage === undefined && shard.refusal === undefined);
  }

  /** Returns the share of the masters that answer, from 0 to 1. */
  reachableShare(): number {
    const shards = [...this.shards.values()];
    return shards.filter(({ outage }) => outage === undefined).length / Math.max(1, shards.length);
  }

  /** Returns the shard that holds the keys with this hash tag. Throws if the shard is known to be down. */
  shardFor(hashTag: string): Shard {
    const name = this.topology.shardOf(this.topology.partitionOf(hashTag));
    if (name === undefined)
      throw new StoreUnavailableError(
        `Redis is unreachable: ${this.discoveryFailure ?? 'no master is known for the slot'}`,
      );
    const shard = this.shards.get(name) ?? this.adopt(name);
    if (shard.outage !== undefined) throw new StoreUnavailableError(`Redis is unreachable: ${shard.outage}`);
    return shard;
  }

  recordWriteRefusal(hashTag: string, cause: string): void {
    this.shards
      .get(this.topology.shardOf(this.topology.partitionOf(hashTag)) ?? '')
      ?.markRefusingWrites(cause, hashTag);
  }

  /** Records an error reply. Some errors reveal that the server is a Cluster although `INFO` did not say so. */
  recordErrorReply(message: string): void {
    if (this.options.connection.topology === 'standalone') {
      if (/^(MOVED|ASK) /.test(message)) return this.useLayout('cluster');
      if (message.startsWith('CROSSSLOT') && this.layout === 'standalone') return this.useLayout('slotted');
    }
    this.logThrottled(message, 'a Redis call failed');
  }

  close(): void {
    this.closed = true;
    clearInterval(this.ticker);
    this.topology.client.disconnect();
  }

  private connect(): Topology {
    const isInUse = (): boolean => !this.closed && this.topology === topology;
    const topology = connect(this.options.connection, this.layout, {
      onReady: () => {
        if (!isInUse()) return;
        this.discoveryFailure = undefined;
        this.tick();
      },
      onClosed: (name) => {
        if (isInUse()) this.shards.get(name)?.markUnreachable('the connection closed', 'vague');
      },
      onError: (cause, name) => {
        if (isInUse()) this.connectionFailed(cause, name);
      },
    });
    return topology;
  }

  private connectionFailed(cause: string, name: string | undefined): void {
    const { connection } = this.options;
    if (connection.topology === 'standalone' && cause.includes('cluster support disabled'))
      return this.useLayout('standalone');
    const advised = withAdvice(cause, connection, this.hasAnswered);
    if (name !== undefined && this.topology.shards().has(name))
      return this.shard(name).markUnreachable(advised, 'exact');
    this.discoveryFailure = advised;
    this.logThrottled(advised, 'Redis is unreachable');
  }

  /** Connects afresh, because the server behind a plain URL is not what it was taken for. */
  private useLayout(layout: Layout): void {
    if (layout === this.layout || this.closed) return;
    this.options.log.info(
      {},
      layout === 'standalone' ? 'Redis is no longer a Cluster' : 'Redis is a Cluster, and is used as one',
    );
    this.layout = layout;
    this.shards.clear();
    this.topology.client.disconnect();
    this.topology = this.connect();
  }

  private shard(name: string): Shard {
    return getOrCreate(this.shards, name, () => new Shard(name, this.options.log));
  }

  /** A master that a redirection has just named is taken to be up. */
  private adopt(name: string): Shard {
    const shard = this.shard(name);
    if (this.topology.client.status === 'ready') shard.markReachable();
    return shard;
  }

  /** Logs at most one line in five seconds, because traffic can repeat an error without end. */
  private logThrottled(cause: string, message: string): void {
    if (this.ticks - this.lastErrorLogTick < 5000 / TICK_MS) return;
    this.lastErrorLogTick = this.ticks;
    this.options.log.error({ cause }, message);
  }

  private tick(): void {
    this.ticks++;
    const masters = this.topology.shards();
    for (const name of this.shards.keys()) if (!masters.has(name)) this.shards.delete(name);
    for (const [name, connection] of masters) {
      const shard = this.shard(name);
      const silent = ++shard.quietTicks >= this.downTicks;
      if (silent) shard.markUnreachable('it does not answer', 'vague');
      if (connection === undefined) continue;
      const stuck = silent
        ? (shard.quietTicks - this.downTicks) % RECONNECT_TICKS === RECONNECT_TICKS - 1
        : DEMOTED.test(shard.refusal?.cause ?? '') && this.ticks % RECONNECT_TICKS === 0;
      if (stuck && ['connect', 'ready'].includes(connection.status)) connection.stream.destroy();
      else if (shard.outage !== undefined) void this.inspect(shard, connection);
      else if (shard.quietTicks >= PROBE_TICKS) this.askTime(shard, connection).catch(() => undefined);
      this.retryWrite(shard);
    }
    if (this.ticks % REDISCOVER_TICKS === 0 && [...this.shards.values()].every(({ outage }) => outage !== undefined))
      this.topology.rediscover?.();
  }

  /** After an outage another server may be at the address, so it is asked what it is before any charge goes to it. */
  private async inspect(shard: Shard, connection: Redis): Promise<void> {
    // A command on a lost socket may never get a reply, so it must not block the inspection of the next socket.
    const socket = connection.stream ?? connection;
    if (this.inspecting.has(socket)) return;
    this.inspecting.add(socket);
    const { log, connection: address } = this.options;
    try {
      const { mode, masterNames, outdatedVersion: version } = await readServerInfo(connection);
      if (this.closed || this.shards.get(shard.name) !== shard) return;
      if (mode === 'sentinel') {
        shard.quietTicks = 0;
        return shard.markUnreachable(sentinelAdvice(address, masterNames), 'exact');
      }
      if (address.topology === 'standalone' && this.layout !== 'cluster') {
        if (mode === 'cluster') return this.useLayout('cluster');
        if (mode === 'lone-node' && this.layout !== 'slotted') return this.useLayout('slotted');
      }
      await this.askTime(shard, connection);
      if (version !== undefined) {
        const cause = `Redis ${version} is older than ${OLDEST_VERSION}: fixed windows, token buckets and single-use tokens fail`;
        log.error({ shard: shard.name, cause }, 'Redis is too old');
      }
      if (!this.durabilityChecked.has(shard)) void warnIfNotDurable(shard.name, connection, log);
      this.durabilityChecked.add(shard);
    } catch (error) {
      // A connection that fails is reported by its own events.
      if (error instanceof ReplyError) shard.markUnreachable(messageOf(error), 'exact');
    } finally {
      this.inspecting.delete(socket);
    }
  }

  private async askTime(shard: Shard, connection: Redis): Promise<void> {
    const sentMs = performance.now();
    const [seconds, microseconds] = await connection.time();
    shard.updateClockOffset(
      Number(seconds) * 1000 + Math.floor(Number(microseconds) / 1000),
      sentMs,
      performance.now(),
    );
    shard.markReachable();
    this.hasAnswered = true;
    this.options.onProbed();
  }

  /** Tests whether a shard accepts writes again. If the write fails, the shard simply stays marked as refusing. */
  private retryWrite(shard: Shard): void {
    if (shard.refusal === undefined) return;
    this.topology.client.set(this.options.probeKey(shard.refusal.hashTag), '', 'PX', 1000).then(
      () => shard.markAcceptingWrites(),
      () => undefined,
    );
  }
}
