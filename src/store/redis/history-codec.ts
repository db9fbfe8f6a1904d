import { getOrCreate } from '../../common/collections.js';
import type { Counter } from '../counters.js';
import {
  byPeriod,
  type Amendment,
  type Billing,
  type CallerHistory,
  type PeriodHistory,
  type Totals,
} from '../history.js';
import { packRow } from './counter-codec.js';

// The formats are stated in `lua/history.lua` and `lua/amend-history.lua`.

const WIDTH = 6;
const DATES_LENGTH = 4 * WIDTH;
const TOTALS_LENGTH = 7 * WIDTH;

/** The caller is written as JSON, which has no line break whatever the name holds. */
export function historyTexts(
  { id, callerHash }: Pick<Counter, 'id' | 'callerHash'>,
  request: Pick<Billing, 'caller' | 'plan'> | undefined,
): string {
  return `${id}\n${callerHash}\n${request?.plan ?? ''}\n${JSON.stringify(request?.caller ?? '')}\n`;
}

export function packAmendments(amendments: readonly Amendment[]): Buffer {
  return packRow(
    amendments.flatMap(({ counter, date, request, used, unsettled, refused }) => [
      ...[counter.limit, date.fromMs, date.toMs, date.dayFromMs, date.dayToMs],
      ...[request?.atMs ?? 0, request?.keepUntilMs ?? 0, used, unsettled, refused],
    ]),
  );
}

function numberAt(packed: Buffer, index: number): number {
  return packed.readIntLE(index * WIDTH, WIDTH);
}

function readTotals(fromMs: number, toMs: number, value: Buffer): Totals {
  return {
    fromMs,
    toMs,
    plan: value.toString('utf8', TOTALS_LENGTH),
    included: numberAt(value, 2),
    used: numberAt(value, 3),
    unsettled: Math.max(0, numberAt(value, 4)),
    over: numberAt(value, 5),
    refused: numberAt(value, 6),
  };
}

/** Reads a history's fields and values, which alternate. Returns `undefined` if none of its periods is still kept. */
export function readHistory(callerHash: string, stored: readonly Buffer[], nowMs: number): CallerHistory | undefined {
  let caller = '';
  const periods: PeriodHistory[] = [];
  const daysByPeriod = new Map<string, Totals[]>();
  for (let i = 0; i < stored.length; i += 2) {
    const [field, value] = [stored[i], stored[i + 1]] as [Buffer, Buffer];
    if (field.length < DATES_LENGTH) {
      if (field.toString() === 'caller') caller = JSON.parse(value.toString()) as string;
      continue;
    }
    const [fromMs, toMs, dayToMs] = [numberAt(field, 0), numberAt(field, 1), numberAt(field, 3)];
    const counterId = field.toString('utf8', DATES_LENGTH);
    const days = getOrCreate(daysByPeriod, `${counterId} ${fromMs} ${toMs}`, () => []);
    if (dayToMs !== 0) days.push(readTotals(numberAt(field, 2), dayToMs, value));
    else if (numberAt(value, 0) > nowMs) periods.push({ ...readTotals(fromMs, toMs, value), counterId, days });
  }
  for (const days of daysByPeriod.values()) days.sort((a, b) => a.fromMs - b.fromMs);
  return periods.length === 0 ? undefined : { callerHash, caller, periods: periods.sort(byPeriod) };
}
