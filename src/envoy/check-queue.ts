/** The most checks that may be waiting or running. It bounds memory if Envoy's circuit breakers let more through. */
const MAX_OPEN = 2048;
/** This many open checks are a backlog. */
const BACKLOG = 256;
/** A check that states no timeout is given that of the shipped Envoy files. */
const DEFAULT_TIMEOUT_MS = 2000;
/** Longer timeouts are cut to this one. Istio's default, for example, is ten minutes. */
const MAX_TIMEOUT_MS = 10_000;
/**
 * After this share of its timeout a check is stale, and newer ones go first. On a replica that is short of CPU,
 * deciding a check and sending its answer can take the rest of that time.
 */
const STALE_SHARE = 0.5;
/**
 * After this share of its timeout a check is late, and is shed. Until then it keeps its place in Envoy's circuit
 * breaker, so that Envoy refuses the excess and the replica does not have to receive it.
 */
const LATE_SHARE = 0.75;
/** A queue this short is never shed. If its checks are late, the process has paused and is about to catch up. */
const SHORT_QUEUE = 128;
/**
 * Checks are started for this long in each turn of the event loop. With short turns a backlog forms in this queue,
 * where its age is known, and not in the socket. An answer also needs several turns to get out.
 */
const SLICE_MS = 5;
/** How many turns in a row may be left to reading, so that endless input cannot stop the checks. */
const MAX_SKIPPED_TURNS = 64;

/** A check that the gRPC or HTTP server has received and not yet answered. */
export interface PendingCheck {
  /** True for a call of Envoy's rate-limit filter, which waits in the same queue. */
  readonly isRateLimitCall?: boolean;
  /** How long Envoy waits for the answer, if it says. */
  readonly timeoutMs?: number | undefined;
  /** When the check's first bytes were read, by `performance.now()`. The default is the time at which it is queued. */
  readonly arrivedAtMs?: number | undefined;
  isCancelled(): boolean;
  /** Decides the check and sends the answer. It never rejects. */
  run(): Promise<void>;
  /** Answers 503, without reading the request. */
  shed(): void;
}

export interface QueueObserver {
  onShed(check: PendingCheck): void;
  onCancelled(): void;
  onBacklog?(): void;
}

interface Waiting {
  readonly check: PendingCheck;
  readonly staleAtMs: number;
  readonly lateAtMs: number;
}

/**
 * Starts checks only after all pending input is read, because a cancellation may be right behind its check. Checks
 * start in order of arrival, except that stale ones run only when no fresh one waits.
 */
export class CheckQueue {
  private readonly fresh: Waiting[] = [];
  private readonly stale: Waiting[] = [];
  private running = 0;
  private hasUnreadInput = false;
  private skippedTurns = 0;

  constructor(
    private readonly observer: QueueObserver,
    private readonly now: () => number = () => performance.now(),
  ) {}

  add(check: PendingCheck): void {
    if (this.waiting + this.running >= MAX_OPEN) return this.shed(check);
    if (this.waiting + this.running >= BACKLOG) this.observer.onBacklog?.();
    const sinceMs = check.arrivedAtMs ?? this.now();
    const timeoutMs = Math.min(check.timeoutMs ?? DEFAULT_TIMEOUT_MS, MAX_TIMEOUT_MS);
    this.fresh.push({
      check,
      staleAtMs: sinceMs + STALE_SHARE * timeoutMs,
      lateAtMs: sinceMs + LATE_SHARE * timeoutMs,
    });
    if (this.waiting === 1) setImmediate(this.runSlice);
  }

  /**
   * Gives this turn of the event loop to reading sockets, where more checks or cancellations are likely to be waiting.
   */
  noteUnreadInput(): void {
    this.hasUnreadInput = true;
  }

  private get waiting(): number {
    return this.fresh.length + this.stale.length;
  }

  private readonly runSlice = (): void => {
    const skips = this.hasUnreadInput && this.skippedTurns < MAX_SKIPPED_TURNS;
    this.hasUnreadInput = false;
    this.skippedTurns = skips ? this.skippedTurns + 1 : 0;
    if (skips) return void setImmediate(this.runSlice);

    const startMs = this.now();
    for (let nowMs = startMs; nowMs - startMs < SLICE_MS; nowMs = this.now()) {
      const check = this.takeNext(nowMs);
      if (check === undefined) return;
      this.running++;
      void check.run().then(this.onAnswered);
    }
    if (this.waiting > 0) setImmediate(this.runSlice);
  };

  /**
   * Gives the next check to run, after dropping all cancelled and late ones ahead of it. If dropping were spread over
   * several slices, it could fall behind the arrivals, and no check would ever run.
   */
  private takeNext(nowMs: number): PendingCheck | undefined {
    const { fresh, stale } = this;
    for (let oldest = fresh[0]; oldest && nowMs > oldest.staleAtMs; oldest = fresh[0]) {
      stale.push(oldest);
      fresh.shift();
    }
    for (let oldest = stale[0]; oldest; oldest = stale[0]) {
      if (oldest.check.isCancelled()) this.observer.onCancelled();
      else if (nowMs > oldest.lateAtMs && this.waiting > SHORT_QUEUE) this.shed(oldest.check);
      else break;
      stale.shift();
    }
    // Of the stale checks, the newest is the likeliest to be answered in time.
    for (let next = fresh.shift() ?? stale.pop(); next; next = fresh.shift() ?? stale.pop()) {
      if (!next.check.isCancelled()) return next.check;
      this.observer.onCancelled();
    }
    return undefined;
  }

  private readonly onAnswered = (): void => {
    this.running--;
  };

  private shed(check: PendingCheck): void {
    this.observer.onShed(check);
    check.shed();
  }
}
