const COOLDOWN_MS = 10_000;

/** Limits how often clients' tokens can cause a fetch of a key set. */
export class Cooldown {
  private startedAtMs = -Infinity;
  private endedEarlyAtMs = -Infinity;

  /** Returns whether a fetch may start now. If it may, a new cooldown begins. */
  tryStart(nowMs: number): boolean {
    if (Math.abs(nowMs - this.startedAtMs) < COOLDOWN_MS) return false;
    this.startedAtMs = nowMs;
    return true;
  }

  /**
   * Ends the cooldown after a fetch found a new key, since another new key may follow. This works once per period,
   * because a provider's servers may disagree and so make every fetch look new.
   */
  endEarly(nowMs: number): void {
    if (Math.abs(nowMs - this.endedEarlyAtMs) < COOLDOWN_MS) return;
    this.endedEarlyAtMs = nowMs;
    this.startedAtMs = -Infinity;
  }
}
