import type { Log } from '../../common/log.js';

/** What this replica knows of one master: whether it answers, whether it takes writes, and what its clock says. */
export class Shard {
  /** Counted in ticks, not in time, so that a stall of our own event loop is not taken for Redis's silence. */
  quietTicks = 0;
  /** Why it cannot be reached; `undefined` while it can. */
  outage: string | undefined = 'not connected yet';
  /** Why it takes no writes, with a slot in which to try again. */
  refusal: { readonly cause: string; readonly hashTag: string } | undefined;
  private clockOffsetMs: number | undefined;
  private loggedOutage: string | undefined;

  constructor(
    readonly name: string,
    private readonly log: Log,
  ) {}

  heard(): void {
    this.quietTicks = 0;
    if (this.outage === undefined) return;
    this.outage = this.loggedOutage = undefined;
    this.log.info({ shard: this.name }, 'Redis is reachable');
  }

  /** A known cause, such as a wrong password, is not replaced by the vaguer ones that follow from it. */
  lost(cause: string, precision: 'exact' | 'vague'): void {
    if (precision === 'vague' && this.loggedOutage !== undefined) return;
    this.outage = cause;
    if (cause !== this.loggedOutage) this.log.error({ shard: this.name, cause }, 'Redis is unreachable');
    this.loggedOutage = cause;
  }

  refuses(cause: string, hashTag: string): void {
    if (this.refusal === undefined) this.log.error({ shard: this.name, cause }, 'Redis refuses writes');
    this.refusal = { cause, hashTag };
  }

  takesWrites(): void {
    if (this.refusal !== undefined) this.log.info({ shard: this.name }, 'Redis takes writes again');
    this.refusal = undefined;
  }

  /**
   * Redis read its clock between our sending and receiving, which bounds the offset. We keep the highest lower
   * bound, so that a deadline is never later on Redis's clock than on ours, and start afresh if its clock steps back.
   */
  readClock(redisMs: number, sentMs: number, receivedMs: number): void {
    const lowestMs = redisMs - receivedMs;
    const known = this.clockOffsetMs ?? -Infinity;
    this.clockOffsetMs = known > redisMs + 1 - sentMs ? lowestMs : Math.max(known, lowestMs);
  }

  /** Converts from `performance.now()`. With no reading yet it gives 0: a script finds that late, and tells the time. */
  toRedisTime(localMs: number): number {
    return this.clockOffsetMs === undefined ? 0 : Math.floor(localMs + this.clockOffsetMs);
  }
}
