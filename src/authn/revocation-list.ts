import type { Clock } from '../common/clock.js';
import { chunksOf } from '../common/collections.js';
import { unavailable, type Denial } from '../common/denial.js';
import { silentLog, type Log } from '../common/log.js';
import type { MaybePromise } from '../common/maybe-promise.js';
import { expiryMs } from '../consumers/consumer.js';
import type { TableCache } from '../store/follower.js';
import { allRows, type RecordStore } from '../store/records.js';
import { StoreUnavailableError } from '../store/store.js';
import { revocationCapacity } from './revocation-capacity.js';
import { BUCKET_COUNT, bucketOf, isRevocationId, prefixOf, RevocationTable } from './revocation-table.js';
import type { RevocationTimes } from './revocation-table.js';
import { revocationId, type Revocation } from './revocation.js';

const PAGE_ROWS = 500;
const PRUNE_INTERVAL_MS = 60_000;
const PRUNE_INTERVAL_WHEN_FULL_MS = 1000;
/** New changes wait while buckets are reloaded, so each poll reloads only a few. */
const REFILLS_PER_POLL = 8;
const REMEDY = "raise Node's --max-old-space-size (the chart's heap.oldSpaceMb), or lift revocations";

/** The properties of one token by which a revocation can name it. */
export class RevocableToken {
  #ids: { all: string[]; subject: string } | undefined;

  constructor(
    private readonly authenticator: string,
    private readonly fingerprint: string,
    private readonly subject: string,
    private readonly jti: string | undefined,
    readonly issuedAtMs: number | undefined,
  ) {}

  /**
   * The ids of the revocations that could name this token. They are computed lazily, as most installations revoke
   * nothing.
   */
  get ids(): { all: string[]; subject: string } {
    if (this.#ids) return this.#ids;
    const { authenticator, fingerprint, subject, jti } = this;
    const targets = [{ fingerprint }, ...(jti === undefined ? [] : [{ subject, jti }])];
    const exact = targets.map((target) => revocationId({ authenticator, ...target }));
    const ofSubject = revocationId({ authenticator, subject });
    return (this.#ids = { all: [...exact, ofSubject], subject: ofSubject });
  }
}

const FOREVER: RevocationTimes = { revokedAtMs: Infinity, expiresAtMs: Infinity };

/** A row that cannot be parsed revokes forever what its id names, and must not stop later rows from loading. */
function timesOf(value: string): RevocationTimes {
  try {
    const { revokedAt, expiresAt } = JSON.parse(value) as Revocation;
    const [revokedAtMs, expiresAtMs] = [Date.parse(revokedAt), expiryMs(expiresAt)];
    return Number.isNaN(revokedAtMs) || Number.isNaN(expiresAtMs) ? FOREVER : { revokedAtMs, expiresAtMs };
  } catch {
    return FOREVER;
  }
}

/** Whether a revocation applies to the token. A subject's revocation spares tokens that were issued after it. */
function appliesTo(token: RevocableToken, id: string, times: RevocationTimes | undefined, nowMs: number): boolean {
  if (times === undefined || nowMs >= times.expiresAtMs) return false;
  return id !== token.ids.subject || (token.issuedAtMs ?? -Infinity) <= times.revokedAtMs;
}

export interface RevocationListOptions {
  readonly capacity?: number;
  readonly log?: Log;
}

/**
 * Each replica's copy of all revocations, so that a check needs no call to Redis and an outage loses none. If the store
 * has more than fit, a check asks the store about the ids that may be missing from the copy.
 */
export class RevocationList implements TableCache {
  readonly table = 'revocations';
  readonly capacity: number;
  /** Whether a poll of the store has ever succeeded. */
  isLoaded = false;
  private readonly log: Log;
  private readonly held = new RevocationTable();
  /** The buckets that lack some of their rows because the list was full. */
  private readonly incompleteBuckets = new Set<number>();
  private loggedOverflow = false;
  private prunedAtMs = 0;

  constructor(
    private readonly records: RecordStore,
    private readonly clock: Clock,
    { capacity = revocationCapacity(true), log = silentLog }: RevocationListOptions = {},
  ) {
    this.capacity = capacity;
    this.log = log;
  }

  get size(): number {
    return this.held.size;
  }

  get overflows(): boolean {
    return this.incompleteBuckets.size > 0;
  }

  /** Returns whether the token is revoked, or a denial if only the store can tell and it does not answer. */
  revokes(token: RevocableToken, nowMs: number): MaybePromise<boolean | Denial> {
    if (this.size === 0 && !this.overflows) return false;
    const { all } = token.ids;
    if (all.some((id) => appliesTo(token, id, this.held.get(id), nowMs))) return true;
    if (!this.overflows) return false;
    const unknown = all.filter((id) => this.incompleteBuckets.has(bucketOf(id)) && this.held.get(id) === undefined);
    return unknown.length > 0 && this.askStore(token, unknown, nowMs);
  }

  /** Says why `count` more revocations do not fit, or returns `undefined` if they do. */
  capacityProblem(count: number): string | undefined {
    const fits = (): boolean => count === 0 || (!this.overflows && this.size + count <= this.capacity);
    if (!fits()) this.prune(PRUNE_INTERVAL_WHEN_FULL_MS);
    if (fits()) return undefined;
    const usage = `this replica holds ${this.size} revocations, and its heap allows ${this.capacity}`;
    return `there is no room for ${count} more: ${usage}; ${REMEDY}`;
  }

  async refresh(ids: readonly string[]): Promise<void> {
    for (const chunk of chunksOf(ids.filter(isRevocationId), PAGE_ROWS)) {
      const values = await this.records.read(this.table, chunk);
      const nowMs = this.clock();
      chunk.forEach((id, i) => {
        const value = values[i];
        const times = value === undefined ? undefined : timesOf(value);
        if (times === undefined || times.expiresAtMs <= nowMs) this.held.delete(id);
        else this.hold(id, times);
      });
    }
  }

  refreshAll(): Promise<void> {
    return this.load(0, BUCKET_COUNT);
  }

  /** Drops expired revocations, and uses the freed room for rows that did not fit earlier. */
  async afterPoll(): Promise<void> {
    this.isLoaded = true;
    this.prune(PRUNE_INTERVAL_MS);
    let refills = 0;
    for (const bucket of this.incompleteBuckets) {
      if (this.size >= this.capacity || ++refills > REFILLS_PER_POLL) break;
      await this.load(bucket, bucket + 1);
    }
    if (this.overflows === this.loggedOverflow) return;
    this.loggedOverflow = this.overflows;
    const fields = { held: this.size, max: this.capacity };
    if (this.overflows) this.log.warn(fields, `the store has more revocations than fit, so checks ask it; ${REMEDY}`);
    else this.log.info(fields, 'all revocations fit again');
  }

  private async askStore(token: RevocableToken, ids: readonly string[], nowMs: number): Promise<boolean | Denial> {
    try {
      const values = await Promise.all(ids.map((id) => this.records.lookUp(this.table, 'id', id)));
      return ids.some((id, i) => values[i] !== undefined && appliesTo(token, id, timesOf(values[i]), nowMs));
    } catch (error) {
      if (!(error instanceof StoreUnavailableError)) throw error;
      return unavailable(`not all revocations fit in this replica, and the store did not answer: ${error.message}`);
    }
  }

  /**
   * Reloads the buckets from `first` up to, but not including, `end`. A bucket is replaced only when all its rows have
   * been read, so a check never sees one half filled.
   */
  private async load(first: number, end: number): Promise<void> {
    let bucket = first;
    let entries: [id: string, times: RevocationTimes][] = [];
    const finishBefore = (next: number): void => {
      for (; bucket < next; bucket++, entries = []) {
        this.held.clearBucket(bucket, Math.min(entries.length, this.capacity - this.size));
        this.incompleteBuckets.delete(bucket);
        for (const [id, times] of entries) this.hold(id, times);
      }
    };
    for await (const rows of allRows(this.records, this.table, PAGE_ROWS, prefixOf(first))) {
      const nowMs = this.clock();
      for (const { id, value } of rows) {
        if (!isRevocationId(id)) continue;
        finishBefore(Math.min(bucketOf(id), end));
        if (bucket === end) return;
        const times = timesOf(value);
        if (nowMs < times.expiresAtMs) entries.push([id, times]);
      }
    }
    finishBefore(end);
  }

  private hold(id: string, times: RevocationTimes): void {
    if (this.size < this.capacity || this.held.get(id) !== undefined) this.held.set(id, times);
    else this.incompleteBuckets.add(bucketOf(id));
  }

  private prune(intervalMs: number): void {
    const nowMs = this.clock();
    if (Math.abs(nowMs - this.prunedAtMs) < intervalMs) return;
    this.prunedAtMs = nowMs;
    this.held.dropExpired(nowMs);
  }
}
