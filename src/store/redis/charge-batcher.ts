import { getOrCreate, itemAt } from '../../common/collections.js';
import type { Charge, ChargeResult } from '../counters.js';
import { LateReplyError, NothingChargedError, StoreUnavailableError } from '../store.js';
import { chargeResultReader, missedDeadline, packCharges, realTimeOf } from './counter-codec.js';
import { historyTexts } from './history-codec.js';
import { keysToWrite } from './history-keys.js';
import type { RedisLink } from './link.js';
import { evaluateToBuffers, SCRIPTS } from './scripts.js';
import type { Shard } from './shard.js';
import { asNothingCharged, callTrackingCharge, saysNothingRan } from './nothing-charged.js';

/** This keeps one script to about a millisecond, during which Redis serves nobody else. */
const MAX_BATCH_KEYS = 128;

/** A late reply is awaited for this long, which is longer than a silent connection stays open. */
const LATE_REPLY_MS = 5000;

interface Batch {
  readonly callerHash: string;
  readonly keys: string[];
  texts: string;
  readonly waiters: { charge: Charge; resolve(result: ChargeResult): void; reject(error: unknown): void }[];
}

/**
 * Turns a failure into a `LateReplyError` if a reply may still come. Such a reply usually says that the script started
 * after its deadline and changed nothing.
 */
function watchingForLateReply(error: unknown, reply: Promise<Buffer> | undefined): unknown {
  if (reply === undefined || !(error instanceof StoreUnavailableError) || error instanceof NothingChargedError)
    return error;
  const proof = new Promise<boolean>((resolve) => {
    setTimeout(resolve, LATE_REPLY_MS, false).unref();
    void reply.then(missedDeadline, saysNothingRan).then(resolve);
  });
  return new LateReplyError(error.message, proof);
}

/** Sends the charges of one turn of the event loop as one script for each partition. */
export class ChargeBatcher {
  private batches = new Map<number, Batch>();
  private flushScheduled = false;

  constructor(
    private readonly link: RedisLink,
    private readonly timeoutMs: number,
    private readonly testTime: () => string,
  ) {}

  charge(charge: Charge): Promise<ChargeResult> {
    const { debits, nonce, dryRun } = charge;
    return new Promise((resolve, reject) => {
      const callerHash = nonce?.callerHash ?? itemAt(debits, 0).counter.callerHash;
      const { refusal } = this.shardFor(callerHash);
      if (refusal !== undefined && !dryRun) throw new NothingChargedError(`Redis refuses writes: ${refusal.cause}`);

      const partition = this.link.topology.partitionOf(callerHash);
      const batch = getOrCreate(this.batches, partition, () => ({
        callerHash,
        keys: [],
        texts: '',
        waiters: [],
      }));
      for (const { counter, billing } of debits) {
        batch.keys.push(this.link.key(counter.callerHash, counter.id));
        if (billing === undefined) continue;
        batch.keys.push(...keysToWrite(this.link, billing.name, counter.callerHash));
        batch.texts += historyTexts(counter, billing);
      }
      if (nonce) batch.keys.push(this.link.key(nonce.callerHash, nonce.id));
      batch.waiters.push({ charge, resolve, reject });

      if (batch.keys.length >= MAX_BATCH_KEYS) {
        this.batches.delete(partition);
        void this.send(batch);
      } else if (!this.flushScheduled) {
        this.flushScheduled = true;
        setImmediate(() => this.flush());
      }
    });
  }

  private shardFor(callerHash: string): Shard {
    try {
      return this.link.shardFor(callerHash);
    } catch (error) {
      throw asNothingCharged(error);
    }
  }

  private failure(callerHash: string, text: string): unknown {
    const error = this.link.failure(callerHash, text);
    return saysNothingRan(text) ? asNothingCharged(error) : error;
  }

  private flush(): void {
    this.flushScheduled = false;
    for (const batch of this.batches.values()) void this.send(batch);
    // The Map is replaced, not cleared. V8 links each of a Map's hash tables to the next, so one table in the old
    // generation would keep every later request alive.
    this.batches = new Map();
  }

  private async send(batch: Batch): Promise<void> {
    try {
      // If the script missed its deadline and still replied before the timeout, the estimate of Redis's clock was
      // wrong. The reply has corrected that, so the batch is sent again.
      let reply = await this.run(batch);
      if (missedDeadline(reply)) reply = await this.run(batch);
      if (missedDeadline(reply)) throw new NothingChargedError('Redis ran the script after its deadline');
      const nextResult = chargeResultReader(reply);
      for (const waiter of batch.waiters) {
        const result = nextResult(waiter.charge);
        if (typeof result === 'string') waiter.reject(this.failure(batch.callerHash, result));
        else waiter.resolve(result);
      }
    } catch (error) {
      for (const waiter of batch.waiters) waiter.reject(error);
    }
  }

  private async run({ callerHash, keys, texts, waiters }: Batch): Promise<Buffer> {
    const shard = this.shardFor(callerHash);
    const sentMs = performance.now();
    const row = packCharges(waiters.map(({ charge }) => charge));
    const args = [this.testTime(), row, shard.toRedisTime(sentMs + this.timeoutMs)];
    if (texts !== '') args.push(texts);
    let pending: Promise<Buffer> | undefined;
    try {
      const reply = await callTrackingCharge(this.link, callerHash, 'foreground', (client) => {
        return (pending = evaluateToBuffers(client, SCRIPTS.charge, keys, args) as Promise<Buffer>);
      });
      shard.updateClockOffset(realTimeOf(reply), sentMs, performance.now());
      return reply;
    } catch (error) {
      throw watchingForLateReply(error, pending);
    }
  }
}
