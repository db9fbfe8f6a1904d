import { ReplyError, type Cluster, type Redis } from 'ioredis';
import { messageOf } from '../../common/errors.js';
import type { Log } from '../../common/log.js';
import { FORMAT_VERSION, StoreUnavailableError, type StoreObserver } from '../store.js';
import { Masters } from './masters.js';
import type { Shard } from './shard.js';
import type { RedisConnection, Topology } from './topology.js';

/** The deadline of calls for which no request waits. */
const PATIENT_MS = 2000;
const WRITE_REFUSAL = /\b(READONLY|OOM|MISCONF|NOREPLICAS|CLUSTERDOWN|MASTERDOWN)\b[^.]*/;

export interface LinkOptions {
  readonly connection: RedisConnection;
  readonly prefix: string;
  readonly timeoutMs: number;
  readonly log: Log;
  readonly observer?: StoreObserver;
}

/** `urgent`: a request waits, so the store timeout applies. */
export type Patience = 'urgent' | 'patient';

/** The way to Redis. It puts a deadline on each call, and fails at once where an outage is known. */
export class RedisLink {
  private readonly keyPrefix: string;
  private masters: Masters;
  /** Changed settings that are being tried. A file may change before the server does, or after it. */
  private candidate: Masters | undefined;

  constructor(private readonly options: LinkOptions) {
    this.keyPrefix = `${options.prefix}:${FORMAT_VERSION}:`;
    this.masters = this.open(options.connection);
  }

  /** It can be another one at the next turn of the event loop, with other partitions. */
  get topology(): Topology {
    return this.masters.topology;
  }

  /** The present connections stay until the new ones reach as much of Redis as they do. */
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

  /** The shard that holds a slot. Throws if it is known to be down. */
  shardFor(hashTag: string): Shard {
    return this.masters.shardFor(hashTag);
  }

  /** A late reply fails its own call and no more: only silence or a lost connection marks a shard as down. */
  call<T>(hashTag: string, patience: Patience, send: (client: Redis | Cluster) => Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      const shard = this.shardFor(hashTag);
      const { observer } = this.options;
      const timeoutMs = patience === 'urgent' ? this.options.timeoutMs : Math.max(this.options.timeoutMs, PATIENT_MS);
      const startMs = performance.now();
      const reply = send(this.topology.client);
      let ended = false;
      const end = (): boolean => {
        if (ended) return false;
        clearTimeout(timer);
        if (patience === 'urgent') observer?.onCall((performance.now() - startMs) / 1000);
        return (ended = true);
      };
      const giveUp = (): void => {
        if (!end()) return;
        observer?.onFailure('timeout');
        reject(new StoreUnavailableError(`Redis did not answer within ${timeoutMs} ms`));
      };
      // Timers run before sockets are read. After a stall of our own, the reply may be waiting there.
      const timer = setTimeout(() => setImmediate(giveUp), timeoutMs);
      reply.then(
        (value) => {
          shard.heard();
          if (end()) resolve(value);
        },
        (error: unknown) => {
          if (end()) reject(this.failure(hashTag, error));
        },
      );
    });
  }

  /** Takes note of what Redis answered in place of a result. Only the text is kept: the error holds the arguments. */
  failure(hashTag: string, error: unknown): StoreUnavailableError {
    const message = messageOf(error);
    const refusal = WRITE_REFUSAL.exec(message);
    if (refusal) this.masters.refusesWrites(hashTag, refusal[0]);
    else if (typeof error === 'string' || error instanceof ReplyError) this.masters.answeredWith(message);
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
    // Calls that are under way get their replies first.
    setTimeout(() => previous.close(), Math.max(this.options.timeoutMs, PATIENT_MS)).unref();
  }
}
