import { isCelUint, type CelValue } from '@bufbuild/cel';
import { isMessage } from '@bufbuild/protobuf';
import { isReflectMessage } from '@bufbuild/protobuf/reflect';
import { DurationSchema, TimestampSchema } from '@bufbuild/protobuf/wkt';
import { spend } from './work-budget.js';

/** A value in a form that JavaScript's `<` orders as CEL's does. Only ranks of one kind can be compared. */
export interface Rank {
  readonly kind: string;
  readonly value: number | bigint | string;
}

export const NANOS_PER_SECOND = 1_000_000_000n;

/** Gives the rank of a value for the function `name`, and throws if values of its type have no order. */
export function rankOf(value: CelValue, name: string): Rank {
  if (typeof value === 'bigint' || typeof value === 'number') return { kind: 'number', value };
  if (typeof value === 'string') return { kind: 'string', value };
  if (typeof value === 'boolean') return { kind: 'bool', value: Number(value) };
  if (isCelUint(value)) return { kind: 'number', value: value.value };
  if (value instanceof Uint8Array) {
    spend(1 + value.length / 256);
    return { kind: 'bytes', value: Buffer.from(value).toString('latin1') };
  }
  const time = isReflectMessage(value) ? value.message : undefined;
  if (isMessage(time, TimestampSchema) || isMessage(time, DurationSchema))
    return { kind: time.$typeName, value: time.seconds * NANOS_PER_SECOND + BigInt(time.nanos) };
  throw new Error(`cannot apply ${name} to values that have no order`);
}

export function order<T extends number | bigint | string>(first: T, second: T): -1 | 0 | 1 {
  return first < second ? -1 : first > second ? 1 : 0;
}

/** Charges for the length of the texts that it compares. The caller charges for the comparison itself. */
export function compareRanks(first: Rank, second: Rank, name: string): number {
  if (first.kind !== second.kind) throw new Error(`cannot apply ${name} to values of different types`);
  if (typeof first.value === 'string' && typeof second.value === 'string')
    spend(Math.min(first.value.length, second.value.length) / 128);
  return order(first.value, second.value);
}
