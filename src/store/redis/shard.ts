import type { Log } from '../../common/log.js';

/** What this replica knows of one master: whether it answers, whether it takes writes, and what its clock says. */
export class Shard {
  /**
   * How long the shard has been silent. It is counted in ticks, not in time, so that a stall of this process is not
   * taken for silence.
   */
  quietTicks = 0;
  /** Why the shard cannot be reached, or `undefined` if it can. */
  outage: string | undefined = 'not connected yet';
  /** Why the shard refuses writes, with a hash tag under which to try a write again. */
  refusal: { readonly cause: string; readonly hashTag: string } | undefined;
  private clockOffsetMs: number | undefined;
  private loggedOutage: string | undefined;

  constructor(
    readonly name: string,
    private readonly log: Log,
  ) {}

  markReachable(): void {
    this.quietTicks = 0;
    if (this.outage === undefined) return;
    this.outage = this.loggedOutage = undefined;
    this.log.info({ shard: this.name }, 'Redis is reachable');
  }

  /** A known cause, such as a wrong password, is not replaced by the vaguer ones that follow from it. */
  markUnreachable(cause: string, precision: 'exact' | 'vague'): void {
    if (precision === 'vague' && this.loggedOutage !== undefined) return;
    this.outage = cause;
    if (cause !== this.loggedOutage) this.log.error({ shard: this.name, cause }, 'Redis is unreachable');
    this.loggedOutage = cause;
  }

  markRefusingWrites(cause: string, hashTag: string): void {
    if (this.refusal === undefined) this.log.error({ shard: this.name, cause }, 'Redis refuses writes');
    this.refusal = { cause, hashTag };
  }

  markAcceptingWrites(): void {
    if (this.refusal !== undefined) this.log.info({ shard: this.name }, 'Redis takes writes again');
    this.refusal = undefined;
  }

  /**
   * Updates the estimate of how far Redis's clock is from this process's. Redis read its clock between the sending and
   * the receiving, which bounds the offset. The highest lower bound is kept, so that a deadline never falls later in
   * Redis than here. The estimate starts afresh if Redis's clock steps back.
   */
  updateClockOffset(redisMs: number, sentMs: number, receivedMs: number): void {
    const lowestMs = redisMs - receivedMs;
    const known = this.clockOffsetMs ?? -Infinity;
    this.clockOffsetMs = known > redisMs + 1 - sentMs ? lowestMs : Math.max(known, lowestMs);
  }

  /**
   * Converts a time from `performance.now()` to Redis's clock. Before the offset is known it returns 0. A script with
   * that deadline does nothing but reply with Redis's time.
   */
  toRedisTime(localMs: number): number {
    return this.clockOffsetMs === undefined ? 0 : Math.floor(localMs + this.clockOffsetMs);
  }
}
