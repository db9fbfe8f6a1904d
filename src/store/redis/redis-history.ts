import calculateSlot from 'cluster-key-slot';
import { systemClock, type Clock } from '../../common/clock.js';
import { chunksOf, groupBy, itemAt } from '../../common/collections.js';
import type { Amendment, CallerHistory, HistoryPage, HistoryStore } from '../history.js';
import { historyTexts, packAmendments, readHistory } from './history-codec.js';
import { historyKey, indexKey, keysToWrite, SLOT_COUNT, tagOfSlot } from './history-keys.js';
import type { RedisLink } from './link.js';
import { callTrackingCharge } from './nothing-charged.js';
import { evaluate, evaluateToBuffers, SCRIPTS } from './scripts.js';

/** A listing has few calls under way at a time, because checks share the connection and wait behind them. */
const SLOTS_PER_STEP = 128;
const READS_PER_STEP = 16;
/** A page ends early once it holds this many periods and days, so that long histories do not fill the memory. */
const TOTALS_PER_PAGE = 50_000;

/** A place in the order of a listing, which goes by slot and then by hash. */
interface Position {
  readonly slot: number;
  readonly callerHash: string;
}

export class RedisHistory implements HistoryStore {
  constructor(
    private readonly link: RedisLink,
    private readonly testTime: () => string,
    private readonly clock: Clock = systemClock,
  ) {}

  async amend(amendments: readonly Amendment[]): Promise<boolean[]> {
    const { link } = this;
    const { callerHash } = itemAt(amendments, 0).counter;
    const keys = amendments.flatMap(({ name, counter }) => keysToWrite(link, name, counter.callerHash));
    const texts = amendments.map(({ counter, request }) => historyTexts(counter, request)).join('');
    const args = [this.testTime(), packAmendments(amendments), texts];
    const results = (await callTrackingCharge(link, callerHash, 'background', (client) =>
      evaluate(client, SCRIPTS.amendHistory, [link.key(callerHash, 'probe'), ...keys], args),
    )) as (number | string)[];
    for (const result of results) if (typeof result === 'string') link.failure(callerHash, result);
    return results.map((result) => result === 1);
  }

  async read(name: string, callerHash: string): Promise<CallerHistory | undefined> {
    const stored = (await this.link.call(callerHash, 'background', (client) =>
      evaluateToBuffers(client, SCRIPTS.readHistory, [historyKey(this.link, name, callerHash)]),
    )) as Buffer[];
    return readHistory(callerHash, stored, this.clock());
  }

  async list(name: string, after: string | undefined, count: number): Promise<HistoryPage> {
    const start = after === undefined ? { slot: 0, callerHash: '' } : { slot: calculateSlot(after), callerHash: after };
    const found = await this.positionsAfter(name, start, count + 1);
    const callers: CallerHistory[] = [];
    let [readCount, totalsCount] = [0, 0];
    for (const step of chunksOf(found.slice(0, count), READS_PER_STEP)) {
      for (const history of await Promise.all(step.map((position) => this.read(name, position.callerHash)))) {
        if (history === undefined) continue;
        callers.push(history);
        for (const { days } of history.periods) totalsCount += 1 + days.length;
      }
      readCount += step.length;
      if (totalsCount >= TOTALS_PER_PAGE) break;
    }
    const last = readCount < found.length ? found[readCount - 1] : undefined;
    return { callers, next: last?.callerHash };
  }

  /** Returns the next callers in order: at least `count` of them, or all that are left. */
  private async positionsAfter(name: string, after: Position, count: number): Promise<Position[]> {
    const found: Position[] = [];
    let slot = after.slot;
    while (slot < SLOT_COUNT && found.length < count) {
      const slots = Array.from({ length: Math.min(SLOTS_PER_STEP, SLOT_COUNT - slot) }, (_, i) => slot + i);
      const indexes = await this.readIndexes(name, slots, count - found.length);
      for (let hashes; (hashes = indexes.get(slot)); slot++) {
        for (const callerHash of hashes.sort())
          if (slot > after.slot || callerHash > after.callerHash) found.push({ slot, callerHash });
      }
    }
    return found;
  }

  /** Reads the first slot's index, and may leave out later ones once it has `count` callers. */
  private async readIndexes(name: string, slots: readonly number[], count: number): Promise<Map<number, string[]>> {
    const { link } = this;
    const indexes = new Map<number, string[]>();
    const partitions = groupBy(slots, (slot) => link.topology.partitionOf(tagOfSlot(slot)));
    await Promise.all(
      Array.from(partitions.values(), async (own) => {
        const keys = own.map((slot) => indexKey(link, name, slot));
        const reply = (await link.call(tagOfSlot(itemAt(own, 0)), 'background', (client) =>
          evaluate(client, SCRIPTS.listCallers, keys, [this.testTime(), count]),
        )) as string[][];
        reply.forEach((hashes, i) => indexes.set(itemAt(own, i), hashes));
      }),
    );
    return indexes;
  }
}
