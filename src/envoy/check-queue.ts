/** Waiting and running together. It bounds memory where Envoy's circuit breakers, which refuse for free, let more in. */
const MAX_OPEN = 2048;
/** The timeout of the shipped Envoy files. No check waits longer for having a longer one. */
const MAX_TIMEOUT_MS = 2000;
/**
 * How much of its timeout a check may wait; the rest is for deciding and answering it. A check that is shed sooner
 * frees its place in Envoy's circuit breaker sooner, so the replica would have to receive and refuse more of them.
 */
const WAIT_SHARE = 0.7;
/** So few are no backlog. If they are late, the process has paused, and it is about to catch up. */
const SHORT_QUEUE = 128;
/** Short turns make a backlog form here, where its age is known. An answer also takes several turns to get out. */
const SLICE_MS = 5;
/** How many turns in a row may go to accepting connections, so that a stream of them cannot stop the checks. */
const MAX_SKIPPED_TURNS = 64;

/** A check as its protocol holds it. */
export interface PendingCheck {
  /** How long Envoy waits for the answer, if it says. */
  readonly timeoutMs?: number | undefined;
  isCancelled(): boolean;
  /** Decides and answers. Never rejects. */
  run(): Promise<void>;
  /** Answers 503, without reading the request. */
  shed(): void;
}

export interface QueueObserver {
  onShed(): void;
  onCancelled(): void;
}

/** Starts checks in order, once all that has arrived is read: a cancellation may be right behind its check. */
export class CheckQueue {
  private readonly waiting: { check: PendingCheck; lateAtMs: number }[] = [];
  private running = 0;
  private isAccepting = false;
  private skippedTurns = 0;

  constructor(
    private readonly observer: QueueObserver,
    private readonly now: () => number = () => performance.now(),
  ) {}

  add(check: PendingCheck): void {
    if (this.waiting.length + this.running >= MAX_OPEN) return this.shed(check);
    const lateAtMs = this.now() + WAIT_SHARE * Math.min(check.timeoutMs ?? Infinity, MAX_TIMEOUT_MS);
    if (this.waiting.push({ check, lateAtMs }) === 1) setImmediate(this.runSlice);
  }

  /** Node accepts one connection in each turn. Behind slices of work, the others would time out unread. */
  noteConnection(): void {
    this.isAccepting = true;
  }

  private readonly runSlice = (): void => {
    const skips = this.isAccepting && this.skippedTurns < MAX_SKIPPED_TURNS;
    this.isAccepting = false;
    this.skippedTurns = skips ? this.skippedTurns + 1 : 0;
    if (skips) return void setImmediate(this.runSlice);

    const startMs = this.now();
    for (let nowMs = startMs; nowMs - startMs < SLICE_MS; nowMs = this.now()) {
      const check = this.takeNext(nowMs);
      if (check === undefined) return;
      this.running++;
      void check.run().then(this.onAnswered);
    }
    if (this.waiting.length > 0) setImmediate(this.runSlice);
  };

  /** Clears the way in one go. Spread over slices, that could fall behind the arrivals, and no check would ever run. */
  private takeNext(nowMs: number): PendingCheck | undefined {
    for (let next = this.waiting.shift(); next !== undefined; next = this.waiting.shift()) {
      if (next.check.isCancelled()) this.observer.onCancelled();
      else if (nowMs > next.lateAtMs && this.waiting.length >= SHORT_QUEUE) this.shed(next.check);
      else return next.check;
    }
    return undefined;
  }

  private readonly onAnswered = (): void => {
    this.running--;
  };

  private shed(check: PendingCheck): void {
    this.observer.onShed();
    check.shed();
  }
}
