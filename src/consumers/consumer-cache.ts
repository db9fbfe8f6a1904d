import { LRUCache } from 'lru-cache';
import { Denial, unavailable } from '../common/denial.js';
import { andThen, type MaybePromise } from '../common/maybe-promise.js';
import { ownText } from '../common/own-copy.js';
import type { Mirror } from '../store/follower.js';
import { StoreUnavailableError, type Store } from '../store/store.js';
import { keyAlias, type Consumer } from './consumer.js';
import { consumerOf, parseConsumerRecord } from './record.js';
import type { SecretCipher } from './secret-cipher.js';

const MAX_CACHED = 20_000;
const MAX_CACHED_RECORD_BYTES = 16 * 1024 * 1024;
const MAX_UNKNOWN = 10_000;
/** Made-up keys all miss the cache. This bounds how much of Redis they can take from everybody else. */
const MAX_LOOK_UPS = 128;

export type Found = Consumer | undefined | Denial;

interface LookUp {
  readonly result: Promise<Found>;
  /** The consumers that changed while it was under way. Its answer may be older than they are. */
  overtakenBy: Set<string> | 'all';
}

function wasOvertaken({ overtakenBy }: LookUp): boolean {
  return overtakenBy === 'all' || overtakenBy.size > 0;
}

/** Stored consumers, as far as requests have asked for them. The change feed keeps it true. */
export class ConsumerCache implements Mirror {
  readonly table = 'consumers';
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
  ) {}

  cached(id: string): Consumer | undefined {
    return this.consumers.get(id);
  }

  /** The 503 that this id would get if it were unknown. A store that only refuses writes gives none. */
  outageFor(id: string): MaybePromise<Denial | undefined> {
    if (this.store.isUp()) return undefined;
    return andThen(this.lookUp('id', id), (found) => (found instanceof Denial ? found : undefined));
  }

  byId(id: string): MaybePromise<Found> {
    return this.consumers.get(id) ?? this.lookUp('id', id);
  }

  byKey(alias: string): MaybePromise<Found> {
    const id = this.idsByAlias.get(alias);
    return (id === undefined ? undefined : this.consumers.get(id)) ?? this.lookUp('alias', alias);
  }

  refresh(ids: readonly string[]): void {
    for (const id of ids) this.consumers.delete(id);
    if (this.unknown.size > 0) this.unknown.clear();
    for (const { overtakenBy } of this.lookUps.values())
      if (overtakenBy !== 'all') ids.forEach((id) => overtakenBy.add(id));
  }

  refreshAll(): void {
    this.consumers.clear();
    this.unknown.clear();
    for (const lookUp of this.lookUps.values()) lookUp.overtakenBy = 'all';
  }

  private lookUp(by: 'id' | 'alias', name: string): MaybePromise<Found> {
    const question = `${by}:${name}`;
    // During an outage the key may have been made since: that is a 503, not a 401.
    if (this.unknown.get(question) && this.store.isUp()) return undefined;
    const running = this.lookUps.get(question);
    if (running && !wasOvertaken(running)) return running.result;
    // This request came after a change, so it must not take an answer from before it.
    const again = (): MaybePromise<Found> => (by === 'id' ? this.byId(name) : this.byKey(name));
    if (running) return running.result.then((found) => (found instanceof Denial ? found : again()));
    if (this.lookUps.size >= MAX_LOOK_UPS) return unavailable('too many look-ups of unknown keys and consumers');

    const result = this.store.records
      .lookUp(this.table, by, name)
      .then(
        (value) => this.remember(question, value, lookUp),
        (error: unknown) => {
          if (error instanceof StoreUnavailableError) return unavailable(error.message);
          throw error;
        },
      )
      .finally(() => this.lookUps.delete(question));
    const lookUp: LookUp = { result, overtakenBy: new Set() };
    this.lookUps.set(question, lookUp);
    return result;
  }

  private remember(question: string, value: string | undefined, lookUp: LookUp): Consumer | undefined {
    const { overtakenBy } = lookUp;
    if (value === undefined) {
      if (!wasOvertaken(lookUp)) this.unknown.set(ownText(question), true);
      return undefined;
    }
    const consumer = consumerOf(parseConsumerRecord(value), this.cipher);
    if (overtakenBy === 'all' || overtakenBy.has(consumer.id)) return consumer;
    this.consumers.set(consumer.id, consumer, { size: value.length });
    for (const key of consumer.apiKeys) this.idsByAlias.set(keyAlias(key), consumer.id);
    return consumer;
  }
}
