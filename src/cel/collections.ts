import { celFunc, celList, celMap, CelScalar, isCelList, isCelMap, isCelUint, listType, mapType } from '@bufbuild/cel';
import type { CelFunc, CelList, CelMap, CelUint, CelValue } from '@bufbuild/cel';
import { spend, spendOnWalk } from './work-budget.js';

const { BOOL, DOUBLE, DYN, INT, STRING, UINT } = CelScalar;
const LIST = listType(DYN);

/** The functions whose calls `instrument` and `expandMacros` add to an expression. No source text can spell these names. */
export const INTERNAL = {
  range: '@range',
  iteration: '@iteration',
  append: '@append',
  index: '@index',
  keys: '@keys',
  merge: '@merge',
} as const;

/**
 * Looks up a key, where the library's `in` would take a null value for an absent key. A key that is not text costs
 * more, because the library scans the map for it.
 */
function lookUp(map: CelMap, key: CelValue): CelValue | undefined {
  spend(typeof key === 'string' ? key.length / 256 : map.size / 32);
  return map.get(key as string);
}

function index(container: CelValue, key: CelValue): CelValue {
  const position = isCelUint(key) ? key.value : key;
  const isNumber = typeof position === 'bigint' || typeof position === 'number';
  let item: CelValue | undefined;
  if (isCelMap(container)) item = lookUp(container, key);
  else if (isCelList(container) && isNumber && Number.isInteger(Number(position)))
    item = container.get(Number(position));
  if (item === undefined) throw new Error(isCelList(container) ? 'index out of bounds' : 'no such key');
  return item;
}

/** The lists that `map` and `filter` are building. No expression can see them yet, so they can grow in place. */
const growing = new WeakMap<CelList, CelValue[]>();

function append(list: CelList, more: CelList): CelList {
  let items = growing.get(list);
  if (items === undefined) growing.set((list = celList((items = [...list]))), items);
  items.push(...more);
  return list;
}

/** Gives the positions of a list or the keys of a map, over which a loop with two variables runs. */
function keysOf(container: CelValue): CelValue[] {
  if (!isCelList(container) && !isCelMap(container)) throw new Error('type mismatch: a loop needs a list or a map');
  spend(container.size / 4);
  return isCelMap(container) ? [...container.keys()] : Array.from({ length: container.size }, (_, i) => BigInt(i));
}

function merge(maps: CelList): CelMap {
  const merged = new Map<string | bigint | boolean | CelUint, CelValue>();
  const seen = new Set<string>();
  for (const map of maps) {
    if (!isCelMap(map)) throw new Error('cannot apply transformMapEntry to an entry that is not a map');
    for (const [key, value] of map) {
      const name = typeof key === 'string' ? `"${key}` : String(isCelUint(key) ? key.value : key);
      spend(1 + name.length / 32);
      if (seen.has(name)) throw new Error('cannot apply transformMapEntry to entries with the same key');
      seen.add(name);
      merged.set(key, value);
    }
  }
  return celMap(merged);
}

/** The operators and loops on lists and maps. Each charges its own work to the budget. */
export const collectionFunctions: CelFunc[] = [
  // The library concatenates lists into a tree, which gets slower to read with each concatenation.
  celFunc('_+_', [LIST, LIST], LIST, (first, second) => {
    spend((first.size + second.size) / 4);
    return [...first, ...second];
  }),
  ...[STRING, INT, UINT, DOUBLE, BOOL].map((keyType) =>
    celFunc('@in', [keyType, mapType(DYN, DYN)], BOOL, (key, map) => lookUp(map, key) !== undefined),
  ),
  celFunc(INTERNAL.keys, [DYN], LIST, keysOf),
  celFunc(INTERNAL.merge, [LIST], mapType(DYN, DYN), merge),
  celFunc(INTERNAL.index, [DYN, DYN], DYN, index),
  celFunc(INTERNAL.append, [LIST, LIST], LIST, append),
  // The library copies a loop's range, even if the loop then stops at the first item.
  celFunc(INTERNAL.range, [DYN], DYN, (range) => {
    if (isCelList(range) || isCelMap(range)) spend(range.size / 4);
    return range;
  }),
  celFunc(INTERNAL.iteration, [DYN, DOUBLE], DYN, (condition, cost) => {
    spend(cost);
    return condition;
  }),
];

/** Charges for comparing two values. It is free if their sizes differ, since the comparison then stops at once. */
export function spendOnComparison(first: CelValue | undefined, second: CelValue | undefined): void {
  const sizeOf = (value: CelValue | undefined): number =>
    isCelList(value) || isCelMap(value)
      ? value.size
      : typeof value === 'string' || value instanceof Uint8Array
        ? value.length
        : -1;
  if (sizeOf(first) === sizeOf(second)) spendOnWalk(first, 2);
}
