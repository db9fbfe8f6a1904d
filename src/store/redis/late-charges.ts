import { itemAt } from '../../common/collections.js';
import type { LateCharge, LateCharges } from '../counters.js';
import { StoreUnavailableError } from '../store.js';
import { packLateCharges } from './counter-codec.js';
import type { RedisLink } from './link.js';
import { SCRIPTS } from './scripts.js';
import { callTrackingCharge } from './nothing-charged.js';

export class RedisLateCharges implements LateCharges {
  constructor(
    private readonly link: RedisLink,
    private readonly testTime: () => string,
  ) {}

  canAdd(callerHash: string): boolean {
    try {
      return this.link.shardFor(callerHash).refusal === undefined;
    } catch (error) {
      if (error instanceof StoreUnavailableError) return false;
      throw error;
    }
  }

  async add(charges: readonly LateCharge[], nowMs: number): Promise<(number | undefined)[]> {
    const { link } = this;
    const { callerHash } = itemAt(charges, 0).counter;
    const keys = [
      ...charges.map(({ counter }) => link.key(counter.callerHash, counter.id)),
      link.key(callerHash, 'probe'),
    ];
    const args = [this.testTime(), packLateCharges(charges, nowMs)];
    // The script's source is sent on every call. With EVALSHA, a retry after NOSCRIPT would run after checks that were
    // sent later.
    const results = (await callTrackingCharge(link, callerHash, 'background', (client) =>
      client.eval(SCRIPTS.addLate.source, keys.length, ...keys, ...args),
    )) as (number | string)[];
    return results.map((result) => (typeof result === 'number' ? result : void link.failure(callerHash, result)));
  }
}
