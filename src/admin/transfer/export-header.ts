import { setImmediate as nextTurn } from 'node:timers/promises';
import { parseConsumerRecord, type ConsumerRecord } from '../../consumers/record.js';
import { allRows, type RecordStore } from '../../store/records.js';
import { LATEST_FORMAT } from './format.js';

const PAGE_SIZE = 200;
/** This many keep the Export line within the 1 MB that a line may have. */
const MAX_LAST4_IN_HEADER = 20_000;

export interface ExportHeader {
  readonly format: number;
  /**
   * In format 1, the last four characters of keys, by key id. Version 0.1.0 passes over them here, and would refuse
   * them beside the keys.
   */
  readonly last4?: Record<string, string>;
}

export function fitsFormat1({ overrides, apiKeys }: ConsumerRecord): boolean {
  return overrides === undefined && apiKeys.every(({ name, scopes }) => name === undefined && scopes === undefined);
}

/** Reads the consumers to find the oldest format that holds them all, so that older versions take what they can. */
export async function chooseHeader(records: RecordStore): Promise<ExportHeader> {
  const last4 = new Map<string, string>();
  for await (const rows of allRows(records, 'consumers', PAGE_SIZE)) {
    for (const { value } of rows) {
      const record = parseConsumerRecord(value);
      for (const key of record.apiKeys) if (key.last4 !== undefined) last4.set(key.id, key.last4);
      if (!fitsFormat1(record) || last4.size > MAX_LAST4_IN_HEADER) return { format: LATEST_FORMAT };
    }
    await nextTurn();
  }
  return { format: 1, last4: last4.size > 0 ? Object.fromEntries(last4) : undefined };
}
