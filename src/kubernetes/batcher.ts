const QUIET_MS = 100;
const MAX_DELAY_MS = 1000;
/** The work blocks the event loop, so the next run waits this many times as long as the last one took. */
const REST_FACTOR = 4;

/** Runs `work` once for a burst of changes: when they pause, or a second after the first. */
export class Batcher {
  private timer: NodeJS.Timeout | undefined;
  private dueAt = Infinity;
  private restUntil = 0;

  constructor(private readonly work: () => void) {}

  request(): void {
    const now = performance.now();
    this.dueAt = Math.min(this.dueAt, now + MAX_DELAY_MS);
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.run(), Math.max(Math.min(now + QUIET_MS, this.dueAt), this.restUntil) - now);
  }

  cancel(): void {
    clearTimeout(this.timer);
  }

  private run(): void {
    this.dueAt = Infinity;
    const startedAt = performance.now();
    this.work();
    const now = performance.now();
    this.restUntil = now + Math.min((now - startedAt) * REST_FACTOR, MAX_DELAY_MS);
  }
}
