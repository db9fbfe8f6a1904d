import { celFunc, celMethod, CelScalar, celUint, isCelList, isCelUint, listType } from '@bufbuild/cel';
import type { CelFunc, CelInput, CelList, CelValue } from '@bufbuild/cel';
import { create } from '@bufbuild/protobuf';
import { DurationSchema } from '@bufbuild/protobuf/wkt';
import { itemAt } from '../common/collections.js';
import { compareRanks, NANOS_PER_SECOND, order, rankOf, type Rank } from './ordering.js';
import { areEqual, ValueSet } from './sets.js';
import { spend } from './work-budget.js';

const { BOOL, DYN, INT } = CelScalar;
const LIST = listType(DYN);

/** The function that `sortBy` is rewritten to. It takes the items and their keys. No source text can spell it. */
export const SORT_BY = '@sortBy';

function itemsOf(list: CelList): CelValue[] {
  spend(list.size / 4);
  return [...list];
}

function ranksOf(list: CelList, name: string): Rank[] {
  return itemsOf(list).map((item) => rankOf(item, name));
}

function checked(total: bigint, isSigned: boolean): bigint {
  if (total !== (isSigned ? BigInt.asIntN(64, total) : BigInt.asUintN(64, total))) throw new Error('int overflow');
  return total;
}

function sum(list: CelList): CelInput {
  const ranks = ranksOf(list, 'sum');
  const areDurations = ranks[0]?.kind === DurationSchema.typeName;
  if (!ranks.every(({ kind }) => kind === (areDurations ? DurationSchema.typeName : 'number')))
    throw new Error('type mismatch: not a list of numbers');
  const total = ranks.reduce<number | bigint>(
    (a, { value: b }) => (typeof a === 'bigint' && typeof b === 'bigint' ? a + b : Number(a) + Number(b)),
    0n,
  );
  if (typeof total === 'number') return total;
  if (list.size > 0 && [...list].every(isCelUint)) return celUint(checked(total, false));
  checked(total, true);
  if (!areDurations) return total;
  return create(DurationSchema, { seconds: total / NANOS_PER_SECOND, nanos: Number(total % NANOS_PER_SECOND) });
}

/** Gives the first of the greatest items if `direction` is 1, and of the least if it is -1. */
export function extremeOf(list: CelList, direction: 1 | -1, name: string): CelValue {
  if (list.size === 0) throw new Error(`cannot apply ${name} to an empty list`);
  const ranks = ranksOf(list, name);
  const best = ranks.reduce((best, next) => (compareRanks(next, best, name) === direction ? next : best));
  return list.get(ranks.indexOf(best)) ?? null;
}

/** The charge is for the most comparisons that a sort can need, so that it does not depend on Node's algorithm. */
function sortBy(list: CelList, keys: CelList, name: string): CelValue[] {
  const [items, ranks] = [itemsOf(list), ranksOf(keys, name)];
  const rounds = Math.log2(ranks.length + 1);
  for (const { kind, value } of ranks) {
    if (kind !== ranks[0]?.kind) throw new Error(`cannot apply ${name} to values of different types`);
    spend(rounds * (1 / 4 + (typeof value === 'string' ? value.length / 128 : 0)));
  }
  return ranks
    .map(({ value }, position) => ({ value, position }))
    .sort((a, b) => order(a.value, b.value))
    .map(({ position }) => items[position] ?? null);
}

function isSorted(list: CelList): boolean {
  const ranks = ranksOf(list, 'isSorted');
  return ranks.every((rank, i) => i === 0 || compareRanks(itemAt(ranks, i - 1), rank, 'isSorted') <= 0);
}

function positionOf(list: CelList, wanted: CelValue, backwards: boolean): bigint {
  for (let step = 0; step < list.size; step++) {
    const position = backwards ? list.size - 1 - step : step;
    if (areEqual(wanted, list.get(position) ?? null)) return BigInt(position);
  }
  return -1n;
}

function slice(list: CelList, start: bigint, end: bigint): CelValue[] {
  if (start < 0n || start > end || end > list.size) throw new Error('index out of bounds');
  spend(Number(end - start) / 4);
  return Array.from({ length: Number(end - start) }, (_, i) => list.get(Number(start) + i) ?? null);
}

function flatten(list: CelList, depth: bigint, flat: CelValue[] = []): CelValue[] {
  if (depth < 0n) throw new Error('cannot apply flatten to a negative depth');
  spend(1 / 2);
  for (const item of itemsOf(list)) {
    if (depth > 0n && isCelList(item)) flatten(item, depth - 1n, flat);
    else flat.push(item);
  }
  return flat;
}

function distinct(list: CelList): CelValue[] {
  const seen = new ValueSet();
  return itemsOf(list).filter((item) => seen.add(item));
}

function range(size: bigint): bigint[] {
  if (size < 0n) throw new Error('cannot apply lists.range to a negative size');
  spend(Number(size) / 4);
  return Array.from({ length: Number(size) }, (_, i) => BigInt(i));
}

function method(name: string, result: CelFunc['result'], run: (list: CelList) => CelInput): CelFunc {
  return celMethod(name, LIST, [], result, function () {
    return run(this);
  });
}

/** Kubernetes' functions on lists. Each charges its own work to the budget. */
export const listFunctions: CelFunc[] = [
  method('sum', DYN, sum),
  method('min', DYN, (list) => extremeOf(list, -1, 'min')),
  method('max', DYN, (list) => extremeOf(list, 1, 'max')),
  method('isSorted', BOOL, isSorted),
  method('sort', LIST, (list) => sortBy(list, list, 'sort')),
  method('distinct', LIST, distinct),
  method('reverse', LIST, (list) => itemsOf(list).reverse()),
  method('flatten', LIST, (list) => flatten(list, 1n)),
  celMethod('flatten', LIST, [INT], LIST, function (depth) {
    return flatten(this, depth);
  }),
  celMethod('slice', LIST, [INT, INT], LIST, function (start, end) {
    return slice(this, start, end);
  }),
  ...['indexOf', 'lastIndexOf'].map((name) =>
    celMethod(name, LIST, [DYN], INT, function (wanted) {
      return positionOf(this, wanted, name === 'lastIndexOf');
    }),
  ),
  celFunc('lists.range', [INT], LIST, range),
  celFunc(SORT_BY, [LIST, LIST], LIST, (list, keys) => sortBy(list, keys, 'sortBy')),
];
