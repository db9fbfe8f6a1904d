import type { Clock } from '../../common/clock.js';
import { groupBy, itemAt } from '../../common/collections.js';
import type { Adjustment, Charge, ChargeResult, Counter, CounterStore, LateCharges, Nonce } from '../counters.js';
import { ChargeBatcher } from './charge-batcher.js';
import { packAdjustments } from './counter-codec.js';
import { RedisLateCharges } from './late-charges.js';
import type { CallKind, RedisLink } from './link.js';
import { RedisHistory } from './redis-history.js';
import { evaluate, SCRIPTS } from './scripts.js';

export class RedisCounters implements CounterStore {
  readonly late: LateCharges;
  readonly history: RedisHistory;
  private readonly batcher: ChargeBatcher;
  private readonly testTime: () => string;

  constructor(
    private readonly link: RedisLink,
    timeoutMs: number,
    testClock: Clock | undefined,
  ) {
    this.testTime = (): string => (testClock ? String(testClock()) : '');
    this.batcher = new ChargeBatcher(link, timeoutMs, this.testTime);
    this.late = new RedisLateCharges(link, this.testTime);
    this.history = new RedisHistory(link, this.testTime, testClock);
  }

  partitionOf(callerHash: string): number {
    return this.link.topology.partitionOf(callerHash);
  }

  charge(charge: Charge): Promise<ChargeResult> {
    return this.batcher.charge(charge);
  }

  giveBack(refunds: readonly Adjustment[], nonce: Nonce | undefined): Promise<number[]> {
    return this.runAdjust(refunds, nonce, 'foreground');
  }

  adjust(adjustments: readonly Adjustment[]): Promise<number[]> {
    return this.runAdjust(adjustments, undefined, 'background');
  }

  async reset(counters: readonly Counter[]): Promise<void> {
    for (const [callerHash, own] of groupBy(counters, (counter) => counter.callerHash)) {
      await this.link.call(callerHash, 'background', (client) =>
        client.del(own.map(({ id }) => this.link.key(callerHash, id))),
      );
    }
  }

  async leaseEndOf({ callerHash, id, seat = 0 }: Counter): Promise<number | undefined> {
    const key = this.link.key(callerHash, id);
    const score = await this.link.call(callerHash, 'background', (client) => client.zscore(key, seat));
    return score === null ? undefined : Number(score);
  }

  async markTicketsUsed(series: string, numbers: readonly number[], keepMs: number): Promise<boolean[]> {
    const usedBefore = (await this.link.call(series, 'background', (client) =>
      evaluate(client, SCRIPTS.markTicketsUsed, [this.link.key(series, 'tickets')], [keepMs, ...numbers]),
    )) as number[];
    return usedBefore.map((bit) => bit === 0);
  }

  private async runAdjust(
    adjustments: readonly Adjustment[],
    nonce: Nonce | undefined,
    kind: CallKind,
  ): Promise<number[]> {
    const targets = [...adjustments.map(({ counter }) => counter), ...(nonce ? [nonce] : [])];
    if (targets.length === 0) return [];
    const { callerHash } = itemAt(targets, 0);
    const keys = targets.map((target) => this.link.key(target.callerHash, target.id));
    const args = [this.testTime(), packAdjustments(adjustments)];
    const results = (await this.link.call(callerHash, kind, (client) =>
      evaluate(client, SCRIPTS.adjust, keys, args),
    )) as (number | string)[];
    return results.map((result) => {
      if (typeof result === 'string') throw this.link.failure(callerHash, result);
      return result;
    });
  }
}
