import { parse, stringify } from 'lossless-json';

// These functions read and write plain JSON values, except that a 64-bit integer which a double cannot hold is a
// bigint.

/** Gives the integer as a bigint, if a double would round it and 64 bits hold it. */
export function longInteger(text: string): bigint | undefined {
  if (!/^[-+]?\d{16,19}$/.test(text) || Number.isSafeInteger(Number(text))) return undefined;
  const whole = BigInt(text);
  return BigInt.asIntN(64, whole) === whole ? whole : undefined;
}

/** Throws if the text is not JSON. */
export function parseExactJson(text: string): unknown {
  // The native parser goes first, so that it alone decides what is JSON.
  const rounded: unknown = JSON.parse(text);
  if (!/\d{16}/.test(text)) return rounded;
  return parse(text, null, {
    parseNumber: (number) => longInteger(number) ?? Number(number),
    onDuplicateKey: ({ newValue }) => newValue,
  });
}

export function stringifyExactJson(value: unknown): string {
  try {
    return JSON.stringify(value);
  } catch {
    // `JSON.stringify` throws on a bigint. It is tried first because lossless-json gives some field names a special
    // meaning.
    return stringify(value) ?? 'null';
  }
}
