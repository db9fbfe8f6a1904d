import { ReplyError, type Cluster, type Redis } from 'ioredis';
import { messageOf } from '../../common/errors.js';
import type { Log } from '../../common/log.js';
import { FORMAT_VERSION, StoreUnavailableError, type StoreObserver } from '../store.js';
import { Masters } from './masters.js';
import type { Shard } from './shard.js';
import type { RedisConnection, Topology } from './topology.js';

/** The timeout of calls that no request waits for. */
const BACKGROUND_TIMEOUT_MS = 2000;
const WRITE_REFUSAL = /\b(READONLY|OOM|MISCONF|NOREPLICAS|CLUSTERDOWN|MASTERDOWN)\b[^.]*/;

export interface LinkOptions {
  readonly connection: RedisConnection;
  readonly prefix: string;
  readonly timeoutMs: number;
  readonly log: Log;
  readonly observer?: StoreObserver;
}

/** A request waits for a `foreground` call, so the store timeout applies. A `background` call may take longer. */
export type CallKind = 'foreground' | 'background';

/** Every call to Redis goes through this class, which gives it a timeout, or fails it at once during a known outage. */
export class RedisLink {
  private readonly keyPrefix: string;
  private masters: Masters;
  /**
   * The connections that are trying changed settings. A credentials file may change before the server does, or after.
   */
  private candidate: Masters | undefined;

  constructor(private readonly options: LinkOptions) {
    this.keyPrefix = `${options.prefix}:${FORMAT_VERSION}:`;
    this.masters = this.open(options.connection);
  }

  /** The topology, and its partitions, can be replaced between two turns of the event loop. */
  get topology(): Topology {
    return this.masters.topology;
  }

  /**
   * Tries new settings. The present connections stay in use until the new ones reach as large a share of the masters.
   */
  reconfigure(connection: RedisConnection): void {
    this.candidate?.close();
    this.candidate = this.open(connection);
  }

  key(hashTag: string, name: string): string {
    return `${this.keyPrefix}{${hashTag}}:${name}`;
  }

  isUp(): boolean {
    return this.masters.isUp();
  }

  /** Returns the shard that holds the keys with this hash tag. Throws if the shard is known to be down. */
  shardFor(hashTag: string): Shard {
    return this.masters.shardFor(hashTag);
  }

  /** A timeout fails only its own call. A shard is marked as down only by lasting silence or a lost connection. */
  call<T>(hashTag: string, kind: CallKind, send: (client: Redis | Cluster) => Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      const shard = this.shardFor(hashTag);
      const { observer } = this.options;
      const timeoutMs =
        kind === 'foreground' ? this.options.timeoutMs : Math.max(this.options.timeoutMs, BACKGROUND_TIMEOUT_MS);
      const startMs = performance.now();
      const reply = send(this.topology.client);
      let ended = false;
      const end = (): boolean => {
        if (ended) return false;
        clearTimeout(timer);
        if (kind === 'foreground') observer?.onCall((performance.now() - startMs) / 1000);
        return (ended = true);
      };
      const giveUp = (): void => {
        if (!end()) return;
        observer?.onFailure('timeout');
        reject(new StoreUnavailableError(`Redis did not answer within ${timeoutMs} ms`));
      };
      // Timers run before sockets are read, so after a stall of this process the reply may be waiting unread.
      // `setImmediate` lets it be read first.
      const timer = setTimeout(() => setImmediate(giveUp), timeoutMs);
      reply.then(
        (value) => {
          shard.markReachable();
          if (end()) resolve(value);
        },
        (error: unknown) => {
          if (end()) reject(this.failure(hashTag, error));
        },
      );
    });
  }

  /**
   * Records a failed call, and returns the error to throw. Only the message is kept, because ioredis's error holds the
   * command's arguments, which may be secret.
   */
  failure(hashTag: string, error: unknown): StoreUnavailableError {
    const message = messageOf(error);
    const refusal = WRITE_REFUSAL.exec(message);
    if (refusal) this.masters.recordWriteRefusal(hashTag, refusal[0]);
    else if (typeof error === 'string' || error instanceof ReplyError) this.masters.recordErrorReply(message);
    this.options.observer?.onFailure(refusal ? (refusal[1] === 'OOM' ? 'out_of_memory' : 'write_refused') : 'error');
    return new StoreUnavailableError(`Redis failed: ${refusal?.[0] ?? message}`);
  }

  close(): void {
    this.masters.close();
    this.candidate?.close();
  }

  private open(connection: RedisConnection): Masters {
    const { log, timeoutMs } = this.options;
    const relay =
      (level: keyof Log): Log[keyof Log] =>
      (fields, message) => {
        if (masters === this.masters) log[level](fields, message);
        else if (masters === this.candidate && level === 'error')
          log.error(fields, 'the changed Redis settings do not work yet; the last ones stay');
      };
    const masters: Masters = new Masters({
      connection,
      timeoutMs,
      log: { info: relay('info'), warn: relay('warn'), error: relay('error') },
      probeKey: (hashTag) => this.key(hashTag, 'probe'),
      onProbed: () => this.promoteCandidate(),
    });
    return masters;
  }

  private promoteCandidate(): void {
    const { candidate, masters: previous } = this;
    const share = candidate?.reachableShare() ?? 0;
    if (candidate === undefined || share === 0 || share < previous.reachableShare()) return;
    this.masters = candidate;
    this.candidate = undefined;
    this.options.log.info({}, 'the changed Redis settings are in use');
    // The old connections close after a delay, so that calls which are under way get their replies.
    setTimeout(() => previous.close(), Math.max(this.options.timeoutMs, BACKGROUND_TIMEOUT_MS)).unref();
  }
}
