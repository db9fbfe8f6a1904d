import { celEnv, celFunc, CelScalar, isCelUint, listType } from '@bufbuild/cel';
import type { CelFunc, CelList, CelValue } from '@bufbuild/cel';
import { isReflectMessage } from '@bufbuild/protobuf/reflect';
import { spendOnComparison } from './collections.js';
import { spend } from './work-budget.js';

const { BOOL, DYN } = CelScalar;
const LIST = listType(DYN);
const standardEquals = celEnv().funcs.find('_==_');

/** V8 hashes very long text by its length alone, so that a set of such texts would be slow without being charged. */
const MAX_HASHED_LENGTH = 4096;

/** CEL's `==`, charged to the budget. */
export function areEqual(first: CelValue, second: CelValue): boolean {
  spend(isReflectMessage(first) ? 3 : typeof first === 'object' ? 1 : 1 / 2);
  spendOnComparison(first, second);
  return standardEquals?.call(0, undefined, [first, second]) === true;
}

/** Gives a text that equal values share, such as `1`, `1u` and `1.0`, or `undefined` if the value has none. */
function hashKeyOf(given: CelValue): string | undefined {
  const value = isCelUint(given) ? given.value : given;
  spend(1);
  if (typeof value === 'string') {
    if (value.length > MAX_HASHED_LENGTH) return undefined;
    spend(value.length / 128);
    return `"${value}`;
  }
  if (typeof value === 'number' && Number.isInteger(value) && Math.abs(value) <= 2 ** 64) return String(BigInt(value));
  return typeof value === 'object' || Number.isNaN(value) ? undefined : String(value);
}

/** A set under CEL's equality. It finds a scalar at once, and compares any other value with each of its like. */
export class ValueSet {
  private readonly hashed = new Set<string>();
  private readonly others: CelValue[] = [];

  constructor(values: Iterable<CelValue> = []) {
    for (const value of values) this.insert(value, hashKeyOf(value));
  }

  has(value: CelValue, key = hashKeyOf(value)): boolean {
    return key === undefined ? this.others.some((other) => areEqual(value, other)) : this.hashed.has(key);
  }

  /** Says whether the value was new. */
  add(value: CelValue): boolean {
    const key = hashKeyOf(value);
    if (this.has(value, key)) return false;
    this.insert(value, key);
    return true;
  }

  private insert(value: CelValue, key: string | undefined): void {
    if (key === undefined) this.others.push(value);
    else this.hashed.add(key);
  }
}

/** Says whether one of the candidates is in the list, or, if `isMember` is false, whether one is not. */
function someCandidate(list: CelList, candidates: CelList, isMember: boolean): boolean {
  const set = new ValueSet(list);
  for (const candidate of candidates) if (set.has(candidate) === isMember) return true;
  return false;
}

function contains(list: CelList, subset: CelList): boolean {
  return !someCandidate(list, subset, false);
}

/** Kubernetes' `sets` library. Each function charges its own work to the budget. */
export const setFunctions: CelFunc[] = [
  celFunc('sets.contains', [LIST, LIST], BOOL, contains),
  celFunc('sets.equivalent', [LIST, LIST], BOOL, (a, b) => contains(a, b) && contains(b, a)),
  celFunc('sets.intersects', [LIST, LIST], BOOL, (a, b) => someCandidate(a, b, true)),
];
