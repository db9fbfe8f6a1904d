import type { Steps } from './slices.js';

export interface Candidate {
  /** Of two candidates for one value, the one whose precedence sorts first owns it. */
  readonly precedence: string;
  readonly isRemoved: boolean;
}

/** Decides who owns each value that must be unique, such as a name, id or key, when several declare it. */
export class UniqueIndex<T extends Candidate> {
  private readonly candidates = new Map<string, T[]>();
  private unresolved = new Set<string>();

  constructor(private readonly isEligible: (candidate: T) => boolean) {}

  add(value: string, candidate: T): void {
    const rivals = this.candidates.get(value);
    if (rivals) rivals.push(candidate);
    else this.candidates.set(value, [candidate]);
    this.unresolved.add(value);
  }

  /** Call this when a candidate for the value was removed, or its eligibility may have changed. */
  invalidate(value: string): void {
    this.unresolved.add(value);
  }

  /** Ranks and visits the candidates of each value that was added or invalidated. Gives those values. */
  *resolve(visit: (candidate: T) => void): Steps<ReadonlySet<string>> {
    const values = this.unresolved;
    this.unresolved = new Set();
    for (const value of values) {
      const rivals = (this.candidates.get(value) ?? []).filter(({ isRemoved }) => !isRemoved);
      rivals.sort((a, b) => (a.precedence < b.precedence ? -1 : 1));
      // An array from `filter` has spare capacity, so a copy of it takes less memory.
      if (rivals.length > 0) this.candidates.set(value, rivals.slice());
      else this.candidates.delete(value);
      rivals.forEach(visit);
      yield;
    }
    return values;
  }

  /** Gives the first eligible candidate for the value. The answer is valid only after `resolve`. */
  ownerOf(value: string): T | undefined {
    return this.candidates.get(value)?.find(this.isEligible);
  }
}
