import { celFunc, celMethod, CelScalar, type CelFunc, type CelInput, type CelValue } from '@bufbuild/cel';
import { OpaqueType } from './opaque-type.js';
import { order } from './ordering.js';
import { spend } from './work-budget.js';

// A quantity such as `500m` or `1.5Gi` is held as a whole number of billionths, the precision that Kubernetes has.

const { BOOL, DOUBLE, INT, STRING } = CelScalar;
const quantity = new OpaqueType('Quantity');
const ONE = 1_000_000_000n;
const MAX_INT = 2n ** 63n - 1n;
const QUANTITY = /^([-+]?)(\d{0,32})(?:\.(\d{0,32}))?(?:([KMGTPE])i|([numkMGTPE])|[eE]([-+]?\d{1,2}))?$/;
const EXPONENTS: Record<string, number> = { n: -9, u: -6, m: -3, k: 3, M: 6, G: 9, T: 12, P: 15, E: 18 };

function parseQuantity(text: string): bigint | undefined {
  spend(4);
  const [, sign, whole = '', fraction = '', binary, decimal = '', exponent = 0] = QUANTITY.exec(text) ?? [];
  if (whole + fraction === '') return undefined;
  const digits = BigInt(whole + fraction) * 1024n ** BigInt(binary ? 'KMGTPE'.indexOf(binary) + 1 : 0);
  const power = 9 + (EXPONENTS[decimal] ?? Number(exponent)) - fraction.length;
  const scale = 10n ** BigInt(Math.abs(power));
  // Kubernetes rounds away from zero, and caps a quantity with a binary suffix at the largest int.
  const exact = power >= 0 ? digits * scale : (digits + scale - 1n) / scale;
  const size = binary && exact > MAX_INT * ONE ? MAX_INT * ONE : exact;
  return sign === '-' ? -size : size;
}

function billionthsOf(value: CelValue): bigint {
  return typeof value === 'bigint' ? value * ONE : BigInt(quantity.unwrap(value));
}

function isInteger(billionths: bigint): boolean {
  return billionths % ONE === 0n && BigInt.asIntN(64, billionths / ONE) === billionths / ONE;
}

function asInteger(billionths: bigint): bigint {
  if (!isInteger(billionths)) throw new Error('cannot apply asInteger to a quantity that is not an int');
  return billionths / ONE;
}

function method(name: string, result: CelFunc['result'], read: (billionths: bigint) => CelInput): CelFunc {
  return celMethod(name, quantity.type, [], result, function () {
    return read(billionthsOf(this));
  });
}

/** Kubernetes' quantity library. Each function charges its own work to the budget. */
export const quantityFunctions: CelFunc[] = [
  celFunc('isQuantity', [STRING], BOOL, (text) => parseQuantity(text) !== undefined),
  celFunc('quantity', [STRING], quantity.type, (text) => {
    const billionths = parseQuantity(text);
    if (billionths === undefined) throw new Error('cannot apply quantity to text that is not a quantity');
    return quantity.wrap(String(billionths));
  }),
  method('isInteger', BOOL, isInteger),
  method('asInteger', INT, asInteger),
  method('asApproximateFloat', DOUBLE, (billionths) => Number(`${billionths}e-9`)),
  method('sign', INT, (billionths) => BigInt(order(billionths, 0n))),
  celFunc('sign', [quantity.type], INT, (value) => BigInt(order(billionthsOf(value), 0n))),
  ...Object.entries({ add: 1n, sub: -1n }).flatMap(([name, sign]) =>
    [quantity.type, INT].map((operand) =>
      celMethod(name, quantity.type, [operand], quantity.type, function (other) {
        return quantity.wrap(String(billionthsOf(this) + sign * billionthsOf(other)));
      }),
    ),
  ),
  ...quantity.comparisons((first, second) => order(BigInt(first), BigInt(second))),
];
