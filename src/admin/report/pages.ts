import { setImmediate as nextTurn } from 'node:timers/promises';
import { didYouMean } from '../../common/suggest.js';
import type { Snapshot } from '../../policy/snapshot.js';
import { invalidField } from '../../registry/refusal.js';
import type { CounterStore } from '../../store/counters.js';
import type { CallerHistory } from '../../store/history.js';
import { callerHashes, consumerHashes } from './callers.js';
import { readCursor, writeCursor, type Position } from './cursor.js';
import { MeteredLimits, meteredNames } from './metered-limits.js';
import type { ReportRow } from './row.js';
import { compareRowKeys, Selection, type ReportFilter } from './selection.js';

/** Histories are read in small batches, so that neither Redis nor this process keeps a check waiting for long. */
const MIN_BATCH_CALLERS = 16;
const MAX_BATCH_CALLERS = 250;
/** A page ends after this many batches even if it is not full, so that a filter that matches little cannot time out. */
const MAX_BATCHES_PER_PAGE = 20;
/** A name that was too long to store ends in a digest, and its caller's hash cannot be worked out from it. */
const CUT_NAME = /…[\w-]{16}$/;

export interface ReportQuery extends ReportFilter {
  readonly name: string;
  readonly caller?: string;
  readonly cursor?: string;
  /** The most rows in a page. */
  readonly limit: number;
}

export interface ReportPage {
  readonly rows: ReportRow[];
  /** The last page has no cursor. */
  readonly nextCursor?: string;
}

interface Batch {
  readonly callers: readonly CallerHistory[];
  /** The store's cursor for the next batch, or `undefined` after the last. */
  readonly next: string | undefined;
}

/** Reads the rows of reports from the store. It keeps nothing between pages, so any replica can give the next one. */
export class Reports {
  constructor(
    private readonly snapshot: Snapshot,
    private readonly counters: CounterStore,
    private readonly nowMs: number,
  ) {}

  async page(query: ReportQuery): Promise<ReportPage> {
    const start: Position = query.cursor === undefined ? { nowMs: this.nowMs } : readCursor(query.cursor);
    const { nowMs } = start;
    const metered = new MeteredLimits(query.name, this.snapshot);
    const selection = new Selection(metered, query, nowMs);
    if (query.cursor === undefined) await this.requireHistory(metered);

    const rows: ReportRow[] = [];
    let { after, last } = start;
    let callersRead = 0;
    for (let batches = 0; batches < MAX_BATCHES_PER_PAGE && rows.length < query.limit; batches++) {
      const unfinished = batches === 0 && last ? await this.read(query.name, [last.callerHash]) : [];
      // The rows that callers gave so far tell how many more of them will fill the page.
      const wanted = Math.ceil((callersRead * (query.limit - rows.length)) / Math.max(rows.length, 1));
      const size = Math.min(Math.max(wanted, MIN_BATCH_CALLERS), MAX_BATCH_CALLERS);
      const { callers, next } = await this.batch(query, after, size);
      callersRead += size;
      for (const history of [...unfinished, ...callers]) {
        const { callerHash } = history;
        for (const { key, row } of selection.rowsOf(history)) {
          if (callerHash === last?.callerHash && compareRowKeys(key, last.key) <= 0) continue;
          if (last !== undefined && rows.length === query.limit)
            return { rows, nextCursor: writeCursor({ nowMs, after: last.callerHash, last }) };
          rows.push(row);
          last = { callerHash, key };
        }
      }
      if (next === undefined) return { rows };
      after = next;
      // The in-process store answers at once, and would otherwise leave no turn for checks.
      await nextTurn();
    }
    return { rows, nextCursor: writeCursor({ nowMs, after }) };
  }

  /** Returns one period of a consumer under every limit that keeps a history. The consumer may have been deleted. */
  async ofConsumer(id: string, period: 'current' | 'previous'): Promise<ReportRow[]> {
    const rows: ReportRow[] = [];
    for (const name of meteredNames(this.snapshot)) {
      const metered = new MeteredLimits(name, this.snapshot);
      const selection = new Selection(metered, { period }, this.nowMs);
      for (const history of await this.read(name, consumerHashes(id, metered)))
        rows.push(...selection.rowsOf(history).map(({ row }) => row));
    }
    return rows;
  }

  /** A mistyped name must not give an empty bill. A limit that was removed can be read while its history lasts. */
  private async requireHistory({ name, limits }: MeteredLimits): Promise<void> {
    if (limits.length > 0) return;
    let after: string | undefined;
    do {
      const { callers, next } = await this.counters.history.list(name, after, 1);
      if (callers.length > 0) return;
      after = next;
    } while (after !== undefined);
    const exists = [...this.snapshot.limits.values()].some((limit) => limit.name === name);
    const message = exists
      ? `the limit "${name}" keeps no history; give it the field history`
      : `there is no limit "${name}"${didYouMean(name, meteredNames(this.snapshot))}`;
    throw invalidField(['name'], message);
  }

  private async batch({ name, caller }: ReportQuery, after: string | undefined, size: number): Promise<Batch> {
    if (caller !== undefined && !CUT_NAME.test(caller)) {
      const hashes = callerHashes(caller, this.snapshot).filter((hash) => hash > (after ?? ''));
      const found = await this.read(name, hashes);
      // The name "x" with its quotes has the hash of the key x, whose history is another caller's.
      const callers = found.filter((history) => history.caller === caller || CUT_NAME.test(history.caller));
      return { callers, next: undefined };
    }
    const { callers, next } = await this.counters.history.list(name, after, size);
    return { callers: callers.filter((history) => history.caller === (caller ?? history.caller)), next };
  }

  private async read(name: string, hashes: readonly string[]): Promise<CallerHistory[]> {
    const histories = await Promise.all(hashes.map((hash) => this.counters.history.read(name, hash)));
    return histories.flatMap((history) => history ?? []);
  }
}
