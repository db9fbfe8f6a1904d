import type { Steps } from './slices.js';

export interface Claimant {
  /** Of two claimants, the one whose precedence sorts first wins. */
  readonly precedence: string;
  readonly isRemoved: boolean;
}

/** Who asks for each name, id or key, where only one can have it. */
export class Claims<T extends Claimant> {
  private readonly claimants = new Map<string, T[]>();
  private unsettled = new Set<string>();

  constructor(private readonly isEligible: (claimant: T) => boolean) {}

  add(value: string, claimant: T): void {
    const rivals = this.claimants.get(value);
    if (rivals) rivals.push(claimant);
    else this.claimants.set(value, [claimant]);
    this.unsettled.add(value);
  }

  /** Call it when a claimant of the value was removed, or its eligibility may have changed. */
  reopen(value: string): void {
    this.unsettled.add(value);
  }

  /** Decides each value whose claims have changed, and visits its claimants. Gives those values. */
  *settle(visit: (claimant: T) => void): Steps<ReadonlySet<string>> {
    const values = this.unsettled;
    this.unsettled = new Set();
    for (const value of values) {
      const rivals = (this.claimants.get(value) ?? []).filter(({ isRemoved }) => !isRemoved);
      rivals.sort((a, b) => (a.precedence < b.precedence ? -1 : 1));
      // `filter` leaves room to grow, which a copy gives back.
      if (rivals.length > 0) this.claimants.set(value, rivals.slice());
      else this.claimants.delete(value);
      rivals.forEach(visit);
      yield;
    }
    return values;
  }

  /** Ask only once the claims are settled. */
  holderOf(value: string): T | undefined {
    return this.claimants.get(value)?.find(this.isEligible);
  }
}
