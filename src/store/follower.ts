import { randomBytes } from 'node:crypto';
import type { Clock } from '../common/clock.js';
import { messageOf } from '../common/errors.js';
import type { Log } from '../common/log.js';
import type { Table } from './records.js';
import { StoreUnavailableError, type Store } from './store.js';

/** Polling, unlike a subscription, cannot miss a change. At this interval every replica has it within a second. */
const POLL_MS = 200;

/** A replica's in-memory copy of some or all of a table. */
export interface TableCache {
  readonly table: Table;
  /** Called with the ids of rows that have changed. */
  refresh(ids: readonly string[]): Promise<void> | void;
  /** Called when the feed has a gap, so that any row may have changed. */
  refreshAll(): Promise<void> | void;
  /** Called after each poll, whether or not anything has changed. */
  afterPoll?(): Promise<void>;
}

export interface FollowerOptions {
  readonly store: Store;
  readonly caches: readonly TableCache[];
  readonly clock: Clock;
  /** How long the caches may be trusted after the last successful poll. */
  readonly staleMs: number;
  readonly log: Log;
}

/** Polls the store's change feed, and keeps a replica's caches up to date with it. */
export class Follower {
  /** The key that signs settlement tickets, once the store has been reached. */
  ticketKey: string | undefined;
  private cursor: string | undefined;
  private syncedAtMs = -Infinity;
  private queue: Promise<unknown> = Promise.resolve();
  private timer: NodeJS.Timeout | undefined;
  private stopped = false;

  constructor(private readonly options: FollowerOptions) {}

  isFresh(nowMs: number): boolean {
    const { store, staleMs } = this.options;
    return !store.shared || nowMs - this.syncedAtMs <= Math.max(staleMs, 5 * POLL_MS);
  }

  /** Resolves when the caches reflect everything that was written before the call. */
  sync(): Promise<void> {
    const turn = this.queue.then(() => this.catchUp());
    this.queue = turn.catch(() => undefined);
    return turn;
  }

  /** Polls until `stop`. Resolves after the first success. */
  start(): Promise<void> {
    return new Promise((resolve) => {
      const poll = (): void => {
        void this.sync()
          .then(resolve, (error: unknown) => {
            // The store logs its own outages.
            if (error instanceof StoreUnavailableError) return;
            this.options.log.error({ cause: messageOf(error) }, 'cannot follow the changes in the store');
          })
          .finally(() => {
            if (!this.stopped) this.timer = setTimeout(poll, POLL_MS).unref();
          });
      };
      poll();
    });
  }

  stop(): void {
    this.stopped = true;
    clearTimeout(this.timer);
  }

  private async catchUp(): Promise<void> {
    const { store, caches, clock } = this.options;
    for (;;) {
      const askedAtMs = clock();
      // The known ticket key is offered on each poll, which restores it if the store has lost its data.
      const feed = await store.records.follow(this.cursor, this.ticketKey ?? randomBytes(32).toString('base64url'));
      this.ticketKey = feed.ticketKey ?? this.ticketKey;
      for (const cache of caches) {
        const ids = feed.changes?.flatMap((change) => (change.table === cache.table ? change.ids : []));
        if (ids === undefined) await cache.refreshAll();
        else if (ids.length > 0) await cache.refresh(ids);
      }
      this.cursor = feed.cursor;
      if (feed.more) continue;
      this.syncedAtMs = askedAtMs;
      for (const cache of caches) await cache.afterPoll?.();
      return;
    }
  }
}
