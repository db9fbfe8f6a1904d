import type { Clock } from '../../common/clock.js';
import { Denial, unavailable } from '../../common/denial.js';
import { messageOf } from '../../common/errors.js';
import type { Log } from '../../common/log.js';
import type { MaybePromise } from '../../common/maybe-promise.js';
import type { ProviderCallResult } from '../remote/provider.js';
import type { OpenTokenReviewer } from '../service-account/token-reviewer.js';
import { Cooldown } from './cooldown.js';
import { jwksIn } from './jwk.js';
import { whyNoKeyFits } from './key-mismatch.js';
import { fetchKeySet, likelyIssuers, type KeyServer } from './key-server.js';
import type { KeyQuery, KeySource } from './key-source.js';
import { describeUnusable, readPublishedKeys, type SkippedKey } from './published-keys.js';
import { keysFitting, type VerificationKey } from './verification-key.js';

/**
 * These bound how long requests wait for a fetch, and how many wait. A slow key server must not delay other requests.
 */
const MAX_WAIT_MS = 1000;
const MAX_WAITING = 256;
/** Each waiting request counts against Envoy's circuit breaker, so requests beyond this many wait only briefly. */
const MAX_WAITING_LONG = 128;
const BRIEF_WAIT_MS = 250;
/** Only this many requests may wait after the key server has been slow, until it answers in time again. */
const MAX_WAITING_IF_SLOW = 16;
const MAX_RETRY_MS = 30_000;

export interface KeySetServices {
  readonly clock: Clock;
  readonly log: Log;
  onFetch?(authenticator: string, result: 'ok' | 'error'): void;
  onProviderCall?(authenticator: string, result: ProviderCallResult): void;
  readonly openTokenReviewer?: OpenTokenReviewer;
}

/** A provider's keys: refreshed in the background, and kept for a bounded time while the provider is down. */
export class RemoteKeySet implements KeySource {
  issuers: readonly string[] | undefined;
  fetchedAtMs: number | undefined;
  startedAtMs = 0;
  private keys: readonly VerificationKey[] = [];
  private skipped: readonly SkippedKey[] = [];
  private published = '';
  private failures = 0;
  private failure: string | undefined = 'it has not been fetched';
  private failingSinceMs = Infinity;
  private fetching: Promise<void> | undefined;
  private firstFetch: Promise<void> | undefined;
  private readonly unknownKeyCooldown = new Cooldown();
  private readonly mismatchCooldown = new Cooldown();
  private waiting = 0;
  private isSlow = false;
  private timer: NodeJS.Timeout | undefined;
  private readonly stopper = new AbortController();

  constructor(
    readonly server: KeyServer,
    private readonly services: KeySetServices,
  ) {
    this.issuers = likelyIssuers(server);
  }

  /** Takes over the keys that an earlier key set fetched from the same server. */
  inherit({ keys, skipped, published, issuers, fetchedAtMs, failingSinceMs }: RemoteKeySet): void {
    Object.assign(this, { keys, skipped, published, issuers, fetchedAtMs, failingSinceMs });
  }

  /** Resolves when the first fetch has succeeded or failed. Nothing is fetched until this is called. */
  start(): Promise<void> {
    if (this.firstFetch === undefined) this.startedAtMs = this.services.clock();
    return (this.firstFetch ??= this.refresh());
  }

  stop(): void {
    this.failure ??= 'the configuration was reloaded';
    this.stopper.abort();
    clearTimeout(this.timer);
  }

  isTrusted(key: VerificationKey, nowMs: number): boolean {
    return this.usableKeys(nowMs).includes(key);
  }

  keysFor(query: KeyQuery, nowMs: number): MaybePromise<readonly VerificationKey[] | Denial> {
    const known = this.keysOrOutage(query, nowMs);
    if (Array.isArray(known) && known.length > 0) return known;
    return this.mayFetch(this.unknownKeyCooldown, nowMs) ? this.awaitNewKey(query) : known;
  }

  /** Fetches again, because a provider may publish a new key under an old kid, or use no kids at all. */
  async keysAfterMismatch(query: KeyQuery, nowMs: number): Promise<readonly VerificationKey[] | Denial> {
    const waitFailure = this.mayFetch(this.mismatchCooldown, nowMs) ? await this.awaitFetch() : undefined;
    const keys = keysFitting(this.usableKeys(nowMs), query.algorithm, query.kid);
    // A token that names a known key and fails to verify is far more likely forged than signed with a new key.
    if (query.kid !== undefined && keys.some(({ kid }) => kid === query.kid)) return keys;
    return waitFailure ?? (this.failure === undefined ? keys : this.outage(this.failure));
  }

  whyNoKey(query: KeyQuery): string {
    return whyNoKeyFits({ keys: this.keys, skipped: this.skipped }, query);
  }

  private mayFetch(cooldown: Cooldown, nowMs: number): boolean {
    if (this.firstFetch === undefined || this.stopper.signal.aborted) return false;
    return this.fetching !== undefined || cooldown.tryStart(nowMs);
  }

  private async awaitNewKey(query: KeyQuery): Promise<VerificationKey[] | Denial> {
    const waitFailure = await this.awaitFetch();
    const nowMs = this.services.clock();
    const keys = waitFailure ?? this.keysOrOutage(query, nowMs);
    if (!(keys instanceof Denial) && keys.length > 0) this.unknownKeyCooldown.endEarly(nowMs);
    return keys;
  }

  /** Starts a fetch, or joins the one under way. Returns a denial if the request could not wait until it ended. */
  private async awaitFetch(): Promise<Denial | undefined> {
    if (this.waiting >= (this.isSlow ? MAX_WAITING_IF_SLOW : MAX_WAITING))
      return this.outage('too many requests wait for it');
    let timer: NodeJS.Timeout | undefined;
    const waitMs = this.waiting++ < MAX_WAITING_LONG ? MAX_WAIT_MS : BRIEF_WAIT_MS;
    const ended = await new Promise<boolean>((resolve) => {
      timer = setTimeout(resolve, waitMs, false);
      void this.refresh().then(() => resolve(true));
    });
    this.waiting--;
    clearTimeout(timer);
    if (!ended && waitMs === MAX_WAIT_MS) this.isSlow = true;
    return ended ? undefined : this.outage('its server is slow');
  }

  /** `maxStale` counts from the first fetch that failed, or that was due and never ended. */
  private usableKeys(nowMs: number): readonly VerificationKey[] {
    const { refreshMs, maxStaleMs } = this.server;
    const staleSinceMs = Math.min(this.failingSinceMs, (this.fetchedAtMs ?? -Infinity) + refreshMs);
    return nowMs - staleSinceMs > maxStaleMs ? [] : this.keys;
  }

  /** While the server is down, an unknown key may be a new one, so the request gets a 503 rather than a 401. */
  private keysOrOutage({ algorithm, kid }: KeyQuery, nowMs: number): VerificationKey[] | Denial {
    const usable = this.usableKeys(nowMs);
    const keys = keysFitting(usable, algorithm, kid);
    const missing = keys.length === 0 && (this.failure !== undefined || usable.length === 0);
    return missing ? this.outage(this.failure ?? 'it is too old') : keys;
  }

  private outage(cause: string): Denial {
    return unavailable(`the key set of ${this.server.authenticator} is unavailable: ${cause}`);
  }

  private refresh(): Promise<void> {
    return (this.fetching ??= this.fetch().finally(() => {
      this.fetching = undefined;
      clearTimeout(this.timer);
      const retryMs = this.failures === 0 ? Infinity : Math.min(500 * 2 ** this.failures, MAX_RETRY_MS);
      if (this.stopper.signal.aborted) return;
      this.timer = setTimeout(() => void this.refresh(), Math.min(retryMs, this.server.refreshMs)).unref();
    }));
  }

  private async fetch(): Promise<void> {
    const { authenticator, algorithms } = this.server;
    const startMs = this.services.clock();
    try {
      const { issuer, document } = await fetchKeySet(this.server, this.stopper.signal);
      this.replaceKeys(issuer, document);
      if (!this.keys.some((key) => algorithms.some((algorithm) => key.algorithms.includes(algorithm)))) {
        const found = describeUnusable({ keys: this.keys, skipped: this.skipped });
        throw new Error(`it has no usable key for ${algorithms.join(' or ')}: ${found}`);
      }
      this.fetchedAtMs = this.services.clock();
      this.isSlow = this.fetchedAtMs - startMs > MAX_WAIT_MS;
      this.failures = 0;
      this.failure = undefined;
      this.failingSinceMs = Infinity;
    } catch (error) {
      if (this.stopper.signal.aborted) return;
      this.failures++;
      this.failingSinceMs = Math.min(this.failingSinceMs, this.services.clock());
      this.failure = messageOf(error);
      this.services.log.error({ authenticator, cause: this.failure }, 'cannot fetch the key set');
    }
    this.services.onFetch?.(authenticator, this.failure === undefined ? 'ok' : 'error');
  }

  /**
   * Replaces the keys with the fetched ones, even if there are none: a key that is left out has been withdrawn. An
   * unchanged set keeps its key objects, so the tokens that they verified stay cached.
   */
  private replaceKeys(issuer: string | undefined, document: unknown): void {
    // Other fields of a set, such as a SPIFFE bundle's sequence number, may change while its keys do not.
    const published = JSON.stringify([issuer, jwksIn(document) ?? document]);
    if (published === this.published) return;
    const { keys, skipped } = readPublishedKeys(document);
    [this.keys, this.skipped, this.published] = [keys, skipped, published];
    if (issuer !== undefined) this.issuers = [issuer];
  }
}
