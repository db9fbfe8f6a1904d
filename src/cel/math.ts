import { celFunc, celList, CelScalar, celUint, isCelList, isCelUint, type CelFunc } from '@bufbuild/cel';
import { extremeOf } from './lists.js';

const { BOOL, DOUBLE, DYN, INT, UINT } = CelScalar;

/** `expandMacros` has put several arguments into one list. */
function extreme(name: string, direction: 1 | -1): CelFunc {
  return celFunc(name, [DYN], DYN, (given) => {
    const best = extremeOf(isCelList(given) ? given : celList([given]), direction, name);
    if (typeof best === 'bigint' || typeof best === 'number' || isCelUint(best)) return best;
    throw new Error(`cannot apply ${name} to values that are not numbers`);
  });
}

const ROUNDINGS: Record<string, (value: number) => number> = {
  'math.ceil': Math.ceil,
  'math.floor': Math.floor,
  'math.trunc': Math.trunc,
  // CEL rounds a half away from zero, and JavaScript rounds it up.
  'math.round': (value) => Math.sign(value) * Math.round(Math.abs(value)),
};

const TESTS: Record<string, (value: number) => boolean> = {
  'math.isNaN': Number.isNaN,
  'math.isFinite': Number.isFinite,
  'math.isInf': (value) => Math.abs(value) === Infinity,
};

const BITWISE: Record<string, (a: bigint, b: bigint) => bigint> = {
  'math.bitAnd': (a, b) => a & b,
  'math.bitOr': (a, b) => a | b,
  'math.bitXor': (a, b) => a ^ b,
};

/** Both shifts fill with zeros, also for a negative number. */
function shifts(name: string, move: (bits: bigint, by: bigint) => bigint): CelFunc[] {
  const shift = (value: bigint, by: bigint): bigint => {
    if (by < 0n) throw new Error(`cannot apply ${name} to a negative offset`);
    return by >= 64n ? 0n : move(BigInt.asUintN(64, value), by);
  };
  return [
    celFunc(name, [INT, INT], INT, (value, by) => BigInt.asIntN(64, shift(value, by))),
    celFunc(name, [UINT, INT], UINT, ({ value }, by) => celUint(BigInt.asUintN(64, shift(value, by)))),
  ];
}

function absolute(value: bigint): bigint {
  if (value === -(2n ** 63n)) throw new Error('int overflow');
  return value < 0n ? -value : value;
}

/** CEL's `math` library. All but `greatest` and `least`, which charge for their list, take constant time. */
export const mathFunctions: CelFunc[] = [
  extreme('math.greatest', 1),
  extreme('math.least', -1),
  ...Object.entries(ROUNDINGS).map(([name, round]) => celFunc(name, [DOUBLE], DOUBLE, round)),
  ...Object.entries(TESTS).map(([name, holds]) => celFunc(name, [DOUBLE], BOOL, holds)),
  celFunc('math.abs', [INT], INT, absolute),
  celFunc('math.abs', [UINT], UINT, (value) => value),
  celFunc('math.abs', [DOUBLE], DOUBLE, Math.abs),
  celFunc('math.sign', [INT], INT, (value) => BigInt(Math.sign(Number(value)))),
  celFunc('math.sign', [UINT], UINT, ({ value }) => celUint(value > 0n ? 1n : 0n)),
  celFunc('math.sign', [DOUBLE], DOUBLE, Math.sign),
  celFunc('math.sqrt', [INT], DOUBLE, (value) => Math.sqrt(Number(value))),
  celFunc('math.sqrt', [UINT], DOUBLE, ({ value }) => Math.sqrt(Number(value))),
  celFunc('math.sqrt', [DOUBLE], DOUBLE, Math.sqrt),
  ...Object.entries(BITWISE).flatMap(([name, combine]) => [
    celFunc(name, [INT, INT], INT, combine),
    celFunc(name, [UINT, UINT], UINT, (a, b) => celUint(combine(a.value, b.value))),
  ]),
  celFunc('math.bitNot', [INT], INT, (value) => ~value),
  celFunc('math.bitNot', [UINT], UINT, ({ value }) => celUint(BigInt.asUintN(64, ~value))),
  ...shifts('math.bitShiftLeft', (bits, by) => bits << by),
  ...shifts('math.bitShiftRight', (bits, by) => bits >> by),
];
