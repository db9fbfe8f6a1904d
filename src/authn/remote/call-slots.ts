/** Bounds the calls that are in flight, and those that wait for their turn. */
export class CallSlots {
  private running = 0;
  private readonly queue: (() => void)[] = [];

  constructor(
    private readonly maxRunning: number,
    private readonly maxQueued: number,
  ) {}

  get isFull(): boolean {
    return this.queue.length >= this.maxQueued;
  }

  async run<T>(call: () => Promise<T>): Promise<T> {
    if (this.running < this.maxRunning) this.running++;
    else await new Promise<void>((start) => this.queue.push(start));
    try {
      return await call();
    } finally {
      const next = this.queue.shift();
      if (next) next();
      else this.running--;
    }
  }
}
