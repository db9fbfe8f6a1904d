import { Refusal, type Mistake } from '../../registry/refusal.js';

const MAX_REPORTED = 50;

/** Collects the mistakes in an import's lines, so that the user can fix them all at once. */
export class LineMistakes {
  private readonly found: Mistake[] = [];

  get count(): number {
    return this.found.length;
  }

  get isFull(): boolean {
    return this.found.length >= MAX_REPORTED;
  }

  add(...mistakes: readonly Mistake[]): void {
    if (!this.isFull) this.found.push(...mistakes);
  }

  /** Runs a step for one line. If the step throws a `Refusal`, this records the mistakes and returns `undefined`. */
  attempt<T>(line: number, step: () => T): T | undefined {
    try {
      return step();
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      const mistakes = error.mistakes.length > 0 ? error.mistakes : [{ message: error.message }];
      this.add(...mistakes.map((mistake) => ({ line, ...mistake })));
      return undefined;
    }
  }

  throwIfAny(): void {
    const { length } = this.found;
    if (length === 0) return;
    const count = `${this.isFull ? 'at least ' : ''}${length} mistake${length === 1 ? '' : 's'}`;
    const inOrder = this.found.toSorted((a, b) => (a.line ?? 0) - (b.line ?? 0));
    throw new Refusal('invalid_request', `the import has ${count}, and nothing was written`, inOrder);
  }
}
