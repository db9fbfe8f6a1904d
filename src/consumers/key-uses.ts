import type { RecordStore } from '../store/records.js';

const HOUR_MS = 3_600_000;
const WRITE_DELAY_MS = 1000;
const RETRY_DELAY_MS = 10_000;
const BATCH_SIZE = 500;
/** Beyond this many keys, a replica may write a key's hour twice, or in an outage not at all. */
const MAX_REMEMBERED = 200_000;

/**
 * Records the hour in which each API key was last used. The hours are kept apart from the consumers' rows, so that
 * writing one evicts no cached consumer. They are written in the background, once an hour for each key.
 */
export class KeyUses {
  private hourMs = 0;
  private readonly seenThisHour = new Set<string>();
  private readonly unwritten = new Map<string, number>();
  private timer: NodeJS.Timeout | undefined;

  constructor(private readonly records: RecordStore) {}

  note(keyId: string, nowMs: number): void {
    if (nowMs >= this.hourMs + HOUR_MS || this.seenThisHour.size >= MAX_REMEMBERED) {
      this.hourMs = nowMs - (nowMs % HOUR_MS);
      this.seenThisHour.clear();
    }
    if (this.seenThisHour.has(keyId) || this.unwritten.size >= MAX_REMEMBERED) return;
    this.seenThisHour.add(keyId);
    this.unwritten.set(keyId, this.hourMs);
    this.writeAfter(WRITE_DELAY_MS);
  }

  /** Returns the start of the hour of each key's last use, for the keys that have been used. */
  async read(keyIds: readonly string[]): Promise<Map<string, number>> {
    const hours = new Map<string, number>();
    for (let start = 0; start < keyIds.length; start += BATCH_SIZE) {
      const batch = keyIds.slice(start, start + BATCH_SIZE);
      const own = batch.map((id) => this.unwritten.get(id) ?? 0);
      const stored = await this.records.readLastUses(batch);
      batch.forEach((id, i) => {
        const latestMs = Math.max(stored[i] ?? 0, own[i] ?? 0);
        if (latestMs > 0) hours.set(id, latestMs);
      });
    }
    return hours;
  }

  /** Call this once the keys are deleted. It never rejects, because the deletion stands either way. */
  async forget(keyIds: readonly string[]): Promise<void> {
    for (const id of keyIds) {
      this.unwritten.delete(id);
      this.seenThisHour.delete(id);
    }
    if (keyIds.length > 0) await this.records.deleteLastUses(keyIds).catch(() => undefined);
  }

  /** Writes what is waiting. It never rejects: what the store did not take is tried again later. */
  async flush(): Promise<void> {
    try {
      while (this.unwritten.size > 0) {
        const batch = new Map<string, number>();
        for (const [id, hourMs] of this.unwritten) if (batch.set(id, hourMs).size === BATCH_SIZE) break;
        await this.records.raiseLastUses(batch);
        for (const [id, hourMs] of batch) if (this.unwritten.get(id) === hourMs) this.unwritten.delete(id);
      }
    } catch {
      this.writeAfter(RETRY_DELAY_MS);
    }
  }

  private writeAfter(delayMs: number): void {
    this.timer ??= setTimeout(() => {
      this.timer = undefined;
      void this.flush();
    }, delayMs).unref();
  }
}
