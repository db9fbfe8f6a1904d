import { LRUCache } from 'lru-cache';
import { Denial, unavailable } from '../common/denial.js';
import { andThen, type MaybePromise } from '../common/maybe-promise.js';
import { ownText } from '../common/own-copy.js';
import type { TableCache } from '../store/follower.js';
import { StoreUnavailableError, type Store } from '../store/store.js';
import { keyAlias, type Consumer } from './consumer.js';
import { KeyUses } from './key-uses.js';
import { consumerOf, parseConsumerRecord } from './record.js';
import { scopedAlias } from './scoped-keys.js';
import type { SecretCipher } from './secret-cipher.js';

const MAX_CACHED = 20_000;
const MAX_CACHED_RECORD_BYTES = 16 * 1024 * 1024;
const MAX_UNKNOWN = 10_000;
/**
 * Every made-up key misses the cache. This bounds the look-ups in flight, so such keys cannot crowd others out of
 * Redis.
 */
const MAX_LOOK_UPS = 128;

export type ConsumerLookupResult = Consumer | undefined | Denial;

interface LookUp {
  readonly result: Promise<ConsumerLookupResult>;
  /** The ids of the consumers that changed during the look-up. Its result may be out of date for them. */
  changedMeanwhile: Set<string> | 'all';
}

function mayBeOutdated({ changedMeanwhile }: LookUp): boolean {
  return changedMeanwhile === 'all' || changedMeanwhile.size > 0;
}

/** Caches the stored consumers that requests have asked for. The store's change feed evicts those that change. */
export class ConsumerCache implements TableCache {
  readonly table = 'consumers';
  readonly keyUses: KeyUses;
  private readonly idsByAlias = new Map<string, string>();
  private readonly consumers = new LRUCache<string, Consumer>({
    max: MAX_CACHED,
    maxSize: MAX_CACHED_RECORD_BYTES,
    dispose: ({ apiKeys }) => apiKeys.forEach((key) => this.idsByAlias.delete(keyAlias(key))),
  });
  private readonly unknown = new LRUCache<string, true>({ max: MAX_UNKNOWN });
  private readonly lookUps = new Map<string, LookUp>();

  constructor(
    private readonly store: Store,
    private readonly cipher: SecretCipher,
  ) {
    this.keyUses = new KeyUses(store.records);
  }

  cached(id: string): Consumer | undefined {
    return this.consumers.get(id);
  }

  /** Returns the 503 that this id would get if it were not cached. A store that refuses only writes causes none. */
  outageFor(id: string): MaybePromise<Denial | undefined> {
    if (this.store.isUp()) return undefined;
    return andThen(this.lookUp('id', id), (found) => (found instanceof Denial ? found : undefined));
  }

  byId(id: string): MaybePromise<ConsumerLookupResult> {
    return this.consumers.get(id) ?? this.lookUp('id', id);
  }

  byKey(alias: string): MaybePromise<ConsumerLookupResult> {
    const id = this.idsByAlias.get(alias);
    return (id === undefined ? undefined : this.consumers.get(id)) ?? this.lookUp('alias', alias);
  }

  refresh(ids: readonly string[]): void {
    for (const id of ids) this.consumers.delete(id);
    if (this.unknown.size > 0) this.unknown.clear();
    for (const { changedMeanwhile } of this.lookUps.values())
      if (changedMeanwhile !== 'all') ids.forEach((id) => changedMeanwhile.add(id));
  }

  refreshAll(): void {
    this.consumers.clear();
    this.unknown.clear();
    for (const lookUp of this.lookUps.values()) lookUp.changedMeanwhile = 'all';
  }

  private lookUp(by: 'id' | 'alias', name: string): MaybePromise<ConsumerLookupResult> {
    const cacheKey = `${by}:${name}`;
    // During an outage a cached "unknown" is not trusted: the key may have been created since, so the answer is 503,
    // not 401.
    if (this.unknown.get(cacheKey) && this.store.isUp()) return undefined;
    const running = this.lookUps.get(cacheKey);
    if (running && !mayBeOutdated(running)) return running.result;
    // This request arrived after a change, so it must not share a look-up that began before the change.
    const again = (): MaybePromise<ConsumerLookupResult> => (by === 'id' ? this.byId(name) : this.byKey(name));
    if (running) return running.result.then((found) => (found instanceof Denial ? found : again()));
    if (this.lookUps.size >= MAX_LOOK_UPS) return unavailable('too many look-ups of unknown keys and consumers');

    const result = this.store.records
      .lookUp(this.table, by, name, by === 'alias' ? scopedAlias(name) : undefined)
      .then(
        (value) => this.remember(cacheKey, value, lookUp),
        (error: unknown) => {
          if (error instanceof StoreUnavailableError) return unavailable(error.message);
          throw error;
        },
      )
      .finally(() => this.lookUps.delete(cacheKey));
    const lookUp: LookUp = { result, changedMeanwhile: new Set() };
    this.lookUps.set(cacheKey, lookUp);
    return result;
  }

  private remember(cacheKey: string, value: string | undefined, lookUp: LookUp): Consumer | undefined {
    const { changedMeanwhile } = lookUp;
    if (value === undefined) {
      if (!mayBeOutdated(lookUp)) this.unknown.set(ownText(cacheKey), true);
      return undefined;
    }
    const consumer = consumerOf(parseConsumerRecord(value), this.cipher);
    if (changedMeanwhile === 'all' || changedMeanwhile.has(consumer.id)) return consumer;
    this.consumers.set(consumer.id, consumer, { size: value.length });
    for (const key of consumer.apiKeys) this.idsByAlias.set(keyAlias(key), consumer.id);
    return consumer;
  }
}
