import { itemAt } from '../../common/collections.js';
import { ALL_ALGORITHMS, type Algorithm } from '../algorithms/table.js';
import type { Adjustment, Charge, ChargeResult, Counter, LateCharge, CounterStatus } from '../counters.js';

// The formats are stated in `lua/counter.lua`, `lua/charge.lua`, `lua/adjust.lua` and `lua/add-late.lua`.

/** An algorithm's number is its index in the Lua list `definitions`, which `scripts.ts` writes. It is never stored. */
const ALGORITHM_NUMBERS = Object.fromEntries(ALL_ALGORITHMS.map((name, i) => [name, i + 1])) as Record<
  Algorithm,
  number
>;
/** This is added to a debit's flag `enforced` if the numbers of its billing follow. */
const BILLED = 2;
/** This stands in place of the flag `enforced` for a debit that always fits. */
const OVERDRAWS = -1;
const MODES = { final: 0, dryRun: 1, provisional: 2 };
const OUTCOMES = ['admitted', 'refused', 'replayed'] as const;
/** A nonce is kept for at most about 139 years. A token may name any expiry, but Redis rejects a huge one. */
const LONGEST_KEEP_MS = 2 ** 42;

function writeCounter(row: number[], counter: Counter, first: number, second: number): void {
  const { algorithm, limit, windowMs, capacity, seat } = counter;
  const alignment = seat ?? counter.alignment;
  if (typeof alignment === 'number')
    row.push(ALGORITHM_NUMBERS[algorithm], limit, windowMs, capacity, alignment, first, second);
  else row.push(-ALGORITHM_NUMBERS[algorithm], limit, windowMs, capacity, 0, first, second, ...alignment);
}

export function writeCharge(row: number[], { debits, nonce, dryRun, provisional }: Charge): void {
  // A nonce is kept for at least 1 ms. The script reads 0 as no nonce, and would give the batch's later charges the
  // wrong keys.
  const keepMs = nonce ? Math.min(Math.ceil(nonce.keepMs > 1 ? nonce.keepMs : 1), LONGEST_KEEP_MS) : 0;
  row.push(dryRun ? MODES.dryRun : provisional ? MODES.provisional : MODES.final, keepMs, debits.length);
  for (const { counter, cost, enforced, overdraws, billing } of debits) {
    writeCounter(row, counter, cost, overdraws ? OVERDRAWS : Number(enforced) + (billing ? BILLED : 0));
    if (billing) row.push(...billing.days, ...billing.keepMs, Number(billing.reserves));
  }
}

export function packRow(row: readonly number[]): Buffer {
  const packed = Buffer.allocUnsafe(row.length * 8);
  const view = new DataView(packed.buffer, packed.byteOffset, packed.length);
  for (let i = 0; i < row.length; i++) view.setFloat64(i * 8, itemAt(row, i), true);
  return packed;
}

export function packAdjustments(adjustments: readonly Adjustment[]): Buffer {
  const row: number[] = [];
  for (const { counter, delta, receipt } of adjustments) writeCounter(row, counter, delta, receipt);
  return packRow(row);
}

export function packLateCharges(charges: readonly LateCharge[], nowMs: number): Buffer {
  const row: number[] = [];
  for (const { counter, parts } of charges) {
    writeCounter(row, counter, parts.length, nowMs);
    for (const { receipt, units } of parts) row.push(receipt, units);
  }
  return packRow(row);
}

/** Returns a function to call with each charge of the batch in turn. It returns a string if that charge failed. */
export function chargeResultReader(
  reply: readonly unknown[],
  nowMs: number,
): (charge: Charge) => ChargeResult | string {
  let position = 2;
  const next = (): number => reply[position++] as number;
  const nextStatus = (): CounterStatus => {
    const fits = next() === 1;
    const used = next();
    const resetAtMs = next();
    const last = next();
    return { fits, used, resetAtMs, retryAtMs: fits ? 0 : last, receipt: fits ? last : 0 };
  };
  return ({ debits }) => {
    const outcome = reply[position++] as number | string;
    if (typeof outcome === 'string') return outcome;
    return { outcome: itemAt(OUTCOMES, outcome), nowMs, statuses: debits.map(nextStatus) };
  };
}
