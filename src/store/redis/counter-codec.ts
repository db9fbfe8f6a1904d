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
const OUTCOMES = ['admitted', 'refused', 'replayed', 'failed'] as const;
const DOUBLE_BYTES = 8;
/** A nonce is kept for at most about 139 years. A token may name any expiry, but Redis rejects a huge one. */
const LONGEST_KEEP_MS = 2 ** 42;

function writeCounter(row: number[], counter: Counter, first: number, second: number): void {
  const { algorithm, limit, windowMs, capacity, seat } = counter;
  const alignment = seat ?? counter.alignment;
  if (typeof alignment === 'number')
    row.push(ALGORITHM_NUMBERS[algorithm], limit, windowMs, capacity, alignment, first, second);
  else row.push(-ALGORITHM_NUMBERS[algorithm], limit, windowMs, capacity, 0, first, second, ...alignment);
}

function writeCharge(row: number[], { debits, nonce, dryRun, provisional }: Charge): void {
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
  const packed = Buffer.allocUnsafe(row.length * DOUBLE_BYTES);
  const view = new DataView(packed.buffer, packed.byteOffset, packed.length);
  for (let i = 0; i < row.length; i++) view.setFloat64(i * DOUBLE_BYTES, itemAt(row, i), true);
  return packed;
}

/** Neighbours in a batch usually have the same limits and costs. Those are sent once, which spares Redis reading them. */
export function packCharges(charges: readonly Charge[]): Buffer {
  const row: number[] = [];
  let runStart = 0;
  for (const charge of charges) {
    const start = row.length;
    row.push(1);
    writeCharge(row, charge);
    if (repeatsRun(row, runStart, start)) {
      row[runStart] = itemAt(row, runStart) + 1;
      row.length = start;
    } else runStart = start;
  }
  return packRow(row);
}

/** Compares the row's last charge with the run before it. Each starts with its number of charges, which is left out. */
function repeatsRun(row: readonly number[], runStart: number, start: number): boolean {
  const length = row.length - start;
  if (length !== start - runStart) return false;
  for (let i = 1; i < length; i++) if (row[runStart + i] !== row[start + i]) return false;
  return true;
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

/** Tells whether the script started after its deadline, and so did nothing but reply with Redis's real time. */
export function missedDeadline(reply: Buffer): boolean {
  return reply.length === DOUBLE_BYTES;
}

export function realTimeOf(reply: Buffer): number {
  return reply.readDoubleLE(0);
}

/** Returns a function to call with each charge of the batch in turn. It returns a string if that charge failed. */
export function chargeResultReader(reply: Buffer): (charge: Charge) => ChargeResult | string {
  const view = new DataView(reply.buffer, reply.byteOffset, reply.length);
  let position = DOUBLE_BYTES;
  const nextByte = (): number => view.getUint8(position++);
  const nextDouble = (): number => {
    position += DOUBLE_BYTES;
    return view.getFloat64(position - DOUBLE_BYTES, true);
  };
  const nextText = (): string => {
    const length = nextDouble();
    position += length;
    return reply.toString('utf8', position - length, position);
  };
  const nextStatus = (): CounterStatus => {
    const fits = nextByte() === 1;
    const used = nextDouble();
    const resetAtMs = nextDouble();
    const last = nextDouble();
    return { fits, used, resetAtMs, retryAtMs: fits ? 0 : last, receipt: fits ? last : 0 };
  };
  const nowMs = nextDouble();
  return ({ debits }) => {
    const outcome = itemAt(OUTCOMES, nextByte());
    return outcome === 'failed' ? nextText() : { outcome, nowMs, statuses: debits.map(nextStatus) };
  };
}
