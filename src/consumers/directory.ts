import { Denial } from '../common/denial.js';
import { andThen, type MaybePromise } from '../common/maybe-promise.js';
import { MAX_CONSUMER_ID_LENGTH } from '../config/schema/consumer.js';
import type { ConsumerCache, ConsumerLookupResult } from './consumer-cache.js';
import type { Consumer } from './consumer.js';
import type { DeclaredConsumers } from './declared.js';

/**
 * Finds declared and stored consumers. A declared consumer hides a stored one with the same id, and that one's keys
 * too.
 */
export class ConsumerDirectory {
  constructor(
    private readonly declared: DeclaredConsumers,
    private readonly stored: ConsumerCache,
  ) {}

  isDeclared(consumer: Consumer): boolean {
    return this.declared.byId.get(consumer.id) === consumer;
  }

  /** Whether nothing about the consumer has changed since this object was made. */
  isCurrent(consumer: Consumer): boolean {
    return (this.declared.byId.get(consumer.id) ?? this.stored.cached(consumer.id)) === consumer;
  }

  outageFor({ id }: Consumer): MaybePromise<Denial | undefined> {
    return this.stored.outageFor(id);
  }

  byId(id: string): MaybePromise<ConsumerLookupResult> {
    if (id.length > MAX_CONSUMER_ID_LENGTH) return undefined;
    return this.declared.byId.get(id) ?? this.stored.byId(id);
  }

  byKey(alias: string): MaybePromise<ConsumerLookupResult> {
    return (
      this.declared.byKey.get(alias) ??
      andThen(this.stored.byKey(alias), (found) =>
        found === undefined || found instanceof Denial || !this.declared.byId.has(found.id) ? found : undefined,
      )
    );
  }
}
