import type { Clock } from '../common/clock.js';
import { groupBy } from '../common/collections.js';
import { Denial, unavailable } from '../common/denial.js';
import { NEWEST_UNITS } from '../store/algorithms/algorithm.js';
import type { Counter, Nonce } from '../store/counters.js';
import { NothingChargedError, StoreUnavailableError, type Store } from '../store/store.js';
import { AmendmentQueue, type UnbilledObserver } from './amendment-queue.js';
import type { Demand } from './demand.js';
import { HistoryWriter, type Attempt } from './history-writer.js';
import { countsSeats } from './limit.js';
import { LocalFallback } from './local-fallback.js';
import { SeatKeeper } from './seat-keeper.js';
import { SeatWait } from './seat-wait.js';
import { refundOf, tightest, usagesOf, waitMs, type Usage } from './usage.js';
import type { WriteBackObserver } from './write-back.js';

const REPLAYED = new Denial('token_replayed', 'the token has already been used');
/** Stands for a provisional refusal, which the history must take neither for an admission nor for a refusal. */
const UNDECIDED = unavailable('the charge may be tried again');

/** Everything that one request needs charged. */
export interface ChargeRequest {
  readonly demands: readonly Demand[];
  readonly callerHash: string;
  readonly nonce: Nonce | undefined;
  readonly dryRun: boolean;
  /** The charge may be tried again, so a refusal is left out of the history. */
  readonly provisional?: boolean;
}

export interface Metered {
  /** If there is a denial, nothing stays charged. */
  readonly denial: Denial | undefined;
  readonly usages: readonly Usage[];
  /** The demands for which the store gave no answer. */
  readonly unanswered: readonly Demand[];
}

const NOTHING_METERED: Metered & Attempt = {
  demands: [],
  denial: undefined,
  usages: [],
  unanswered: [],
  dryRun: false,
  failure: undefined,
};

function quotaDenial(usages: readonly Usage[]): Denial | undefined {
  if (!usages.some(({ result }) => result === 'denied')) return undefined;
  const worst = usages.reduce(tightest);
  const { limit, cost, counter } = worst;
  if (countsSeats(limit) && counter.capacity > 0) {
    const detail = `too many requests are open: the limit "${limit.name}" allows ${counter.capacity} at once`;
    return new Denial('quota_exceeded', detail, limit.owner);
  }
  if (waitMs(worst) < Infinity)
    return new Denial('quota_exceeded', `the limit "${limit.name}" is used up`, limit.owner);
  const detail = `this request costs ${cost}, and the limit "${limit.name}" holds at most ${counter.capacity}`;
  return new Denial('cost_exceeds_limit', detail, limit.owner);
}

function verdictForHistory(denial: Denial | undefined, provisional = false): Denial | undefined {
  return provisional && denial ? UNDECIDED : denial;
}

function takesSeat({ counter, cost }: Demand): boolean {
  return counter.seat !== undefined && cost > 0;
}

/** Charges a request's limits, all or none, and applies `onStoreFailure` when the store does not answer. */
export class Meter {
  readonly amendments: AmendmentQueue;
  readonly seats: SeatKeeper;
  readonly seatWait = new SeatWait();
  /** The store may have given out these seats before its reply was lost. */
  private readonly maybeTaken = new WeakSet<Counter>();
  private readonly fallback: LocalFallback;
  private readonly history: HistoryWriter;

  constructor(
    private readonly store: Store,
    clock: Clock,
    onWriteBack?: WriteBackObserver,
    onUnbilled?: UnbilledObserver,
  ) {
    this.amendments = new AmendmentQueue(store.counters, onUnbilled);
    this.history = new HistoryWriter(this.amendments, clock);
    this.fallback = new LocalFallback(store.counters, clock, onWriteBack);
    this.seats = new SeatKeeper(store, this.fallback);
  }

  charge(request: ChargeRequest): Promise<Metered> | Metered {
    const { demands, nonce, dryRun } = request;
    if (demands.length === 0 && nonce === undefined) return NOTHING_METERED;
    return !dryRun && demands.some(takesSeat) ? this.chargeWithSeats(request) : this.chargeOnce(request);
  }

  /** Writes back what it can within the time, and returns the number of units that could not be sent. */
  async close(withinMs: number): Promise<number> {
    const [uncounted = 0, unbilled] = await Promise.all([
      this.fallback.writeBack?.close(withinMs),
      this.history.close(withinMs),
      this.seats.close(withinMs),
    ]);
    // The two mostly hold the same units.
    return Math.max(uncounted, unbilled);
  }

  /** Undoes a charge, and returns the usage after the refund. If the store fails to refund, the units stay charged. */
  async giveBack(usages: readonly Usage[], nonce: Nonce | undefined): Promise<Usage[]> {
    const { counters } = this.store;
    this.fallback.giveBack(usages);
    this.history.giveBack(usages);
    const stored = usages.filter(({ local, receipt }) => !local && receipt !== 0).map(refundOf);
    const refunds = groupBy(stored, ({ counter }) => counters.partitionOf(counter.callerHash));
    const noncePartition = nonce && counters.partitionOf(nonce.callerHash);
    if (noncePartition !== undefined && !refunds.has(noncePartition)) refunds.set(noncePartition, []);
    await Promise.allSettled(
      Array.from(refunds, ([partition, own]) =>
        counters.giveBack(own, partition === noncePartition ? nonce : undefined),
      ),
    );
    const charged = usages.filter(({ receipt }) => receipt !== 0);
    const reread = await this.read(charged.map(({ limit, counter }) => ({ limit, counter, cost: 0, enforced: false })));
    return usages.map((usage) => {
      const now = reread.find(({ counter }) => counter === usage.counter);
      return now ? { ...now, cost: usage.cost } : usage;
    });
  }

  /**
   * Takes each cost off the units that its counter got last, and returns how many came back. The counters must be of
   * one caller. If the store fails to refund, the units stay charged.
   */
  async refundNewest(demands: readonly Demand[]): Promise<number[]> {
    this.fallback.writeBack?.sendAhead(demands);
    const refunds = demands.map(({ counter, cost }) => ({ counter, delta: -cost, receipt: NEWEST_UNITS }));
    try {
      return (await this.store.counters.giveBack(refunds, undefined)).map(Math.abs);
    } catch (error) {
      if (!(error instanceof StoreUnavailableError)) throw error;
      return refunds.map(() => 0);
    }
  }

  private chargeOnce(request: ChargeRequest): Promise<Metered> {
    const { demands, callerHash } = request;
    const { counters } = this.store;
    const inOtherPartition = ({ counter }: Demand): boolean =>
      counter.callerHash !== callerHash &&
      counters.partitionOf(counter.callerHash) !== counters.partitionOf(callerHash);
    return demands.some(inOtherPartition)
      ? this.chargeAcrossPartitions(request)
      : this.chargePartition(request, 'whole');
  }

  private async chargeWithSeats(request: ChargeRequest): Promise<Metered> {
    const { demands } = request;
    let metered = await this.seatWait.run(() => this.chargeOnce({ ...request, provisional: true }));
    // A history counts each refused request once, so only this last attempt may write the refusal.
    if (metered.denial?.status === 429 && demands.some(({ billing }) => billing))
      metered = await this.chargeOnce(request);
    if (metered.denial === undefined) return metered;
    // No log entry will come for a refused request.
    const inDoubt = demands.map(({ counter }) => counter).filter((counter) => this.maybeTaken.has(counter));
    if (inDoubt.length > 0) void this.seats.free(inDoubt);
    return metered;
  }

  private async read(demands: readonly Demand[]): Promise<Usage[]> {
    const parts = await Promise.all(
      this.partitionsOf(demands).map((own) => this.chargePartition({ demands: own, nonce: undefined, dryRun: true })),
    );
    return parts.flatMap(({ usages }) => usages);
  }

  private partitionsOf(demands: readonly Demand[]): Demand[][] {
    return [...groupBy(demands, ({ counter }) => this.store.counters.partitionOf(counter.callerHash)).values()];
  }

  private async chargePartition(
    { demands, nonce, dryRun, provisional }: Omit<ChargeRequest, 'callerHash'>,
    extent: 'whole' | 'part' = 'part',
  ): Promise<Metered & Attempt> {
    this.fallback.writeBack?.sendAhead(demands);
    let attempt: Metered & Attempt;
    try {
      const result = await this.store.counters.charge({ debits: demands, nonce, dryRun, provisional });
      const usages = usagesOf(demands, result, false, dryRun);
      if (this.store.shared && dryRun) this.fallback.refresh(usages);
      else if (this.store.shared) this.fallback.remember(usages);
      const denial = result.outcome === 'replayed' ? REPLAYED : quotaDenial(usages);
      attempt = { demands, denial, usages, unanswered: NOTHING_METERED.unanswered, dryRun, failure: undefined };
    } catch (error) {
      if (!(error instanceof StoreUnavailableError)) throw error;
      if (!(error instanceof NothingChargedError))
        for (const { counter } of demands.filter(takesSeat)) this.maybeTaken.add(counter);
      // Units that are spent already are counted here in any case, so that they can be written back.
      const needsStore = ({ limit, enforced, cost, overdraws }: Demand): boolean =>
        limit.onStoreFailure === 'Deny' && enforced && cost > 0 && !overdraws;
      const canCountLocally = nonce === undefined && !demands.some(needsStore);
      const usages = canCountLocally ? this.fallback.charge(demands, dryRun, error) : [];
      if (extent === 'whole') this.fallback.commit(usages);
      const denial = canCountLocally ? quotaDenial(usages) : unavailable(error.message);
      attempt = { demands, denial, usages, unanswered: demands, dryRun, failure: error };
    }
    if (extent === 'whole' && !dryRun) this.history.complete(attempt, verdictForHistory(attempt.denial, provisional));
    return attempt;
  }

  /**
   * The caller's own partition is charged first, so that a caller who is over its own limit cannot hold units of a
   * shared limit. After a denial the other partitions are only read, so that the headers and `Retry-After` still cover
   * every limit.
   */
  private async chargeAcrossPartitions(request: ChargeRequest): Promise<Metered> {
    const { demands, callerHash, nonce, dryRun, provisional } = request;
    const { counters } = this.store;
    const ownPartition = counters.partitionOf(callerHash);
    const own = demands.filter(({ counter }) => counters.partitionOf(counter.callerHash) === ownPartition);
    const first =
      own.length > 0 || nonce
        ? await this.chargePartition({ demands: own, nonce, dryRun, provisional })
        : NOTHING_METERED;
    if (first.denial?.code === 'unavailable') {
      if (!dryRun) this.history.complete(first, first.denial);
      return first;
    }
    const others = await Promise.all(
      this.partitionsOf(demands.filter((demand) => !own.includes(demand))).map((part) =>
        this.chargePartition({
          demands: part,
          nonce: undefined,
          dryRun: dryRun || first.denial !== undefined,
          provisional,
        }),
      ),
    );

    const parts = [first, ...others];
    const position = (usage: Usage): number => demands.findIndex(({ counter }) => counter === usage.counter);
    const usages = parts.flatMap((part) => part.usages).sort((a, b) => position(a) - position(b));
    const unanswered = parts.flatMap((part) => part.unanswered);
    const denial =
      first.denial === REPLAYED ? REPLAYED : (quotaDenial(usages) ?? others.find((part) => part.denial)?.denial);
    if (denial === undefined) this.fallback.commit(usages);
    if (!dryRun) for (const part of parts) this.history.complete(part, verdictForHistory(denial, provisional));
    const mustUndo = denial !== undefined && first.denial === undefined && !dryRun;
    return { denial, usages: mustUndo ? await this.giveBack(usages, nonce) : usages, unanswered };
  }
}
