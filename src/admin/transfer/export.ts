import { setImmediate as nextTurn } from 'node:timers/promises';
import { isInForce, parseRevocation } from '../../registry/revoker.js';
import { parseConsumerRecord } from '../../consumers/record.js';
import { isoTime } from '../../registry/view.js';
import { allRows, type RecordStore } from '../../store/records.js';
import { Refusal } from '../../registry/refusal.js';
import { fitsFormat1, type ExportHeader } from './export-header.js';

const PAGE_SIZE = 200;

function asLines(records: readonly object[]): string {
  return records.map((record) => `${JSON.stringify(record)}\n`).join('');
}

function consumerLine(value: string, format: number): object {
  const record = parseConsumerRecord(value);
  const { id, plan, since, planSince = since, ...rest } = record;
  const line = { kind: 'Consumer', id, plan, since, planSince, ...rest };
  if (format > 1) return line;
  if (!fitsFormat1(record)) throw new Refusal('conflict', 'a change made meanwhile needs a later format; export again');
  return { ...line, apiKeys: record.apiKeys.map((key) => ({ ...key, last4: undefined })) };
}

/** Yields every stored record, a page at a time. The End line comes last, so a file without it was cut short. */
export async function* exportLines(
  records: RecordStore,
  { format, last4 }: ExportHeader,
  nowMs: number,
): AsyncGenerator<string> {
  yield asLines([{ kind: 'Export', format, exportedAt: isoTime(nowMs), last4 }]);
  const counts = { consumers: 0, revocations: 0 };
  for await (const rows of allRows(records, 'revocations', PAGE_SIZE)) {
    const inForce = rows.map(({ value }) => parseRevocation(value)).filter((own) => isInForce(own, nowMs));
    counts.revocations += inForce.length;
    yield asLines(inForce.map((revocation) => ({ kind: 'Revocation', ...revocation })));
    await nextTurn();
  }
  for await (const rows of allRows(records, 'consumers', PAGE_SIZE)) {
    counts.consumers += rows.length;
    yield asLines(rows.map(({ value }) => consumerLine(value, format)));
    await nextTurn();
  }
  yield asLines([{ kind: 'End', ...counts }]);
}
