import { parse } from 'lossless-json';

/** JSON as expressions see it: whole numbers are exact integers, and objects are maps. */
export type Json = null | boolean | string | number | bigint | readonly Json[] | JsonObject;
export type JsonObject = ReadonlyMap<string, Json>;

export const MAX_JSON_DEPTH = 64;
/** The number of values is capped, because each takes a microsecond or two and a megabyte can hold half a million. */
export const MAX_JSON_VALUES = 50_000;
/** Objects and lists have a lower cap, because two bytes of text take a hundred times that once they are parsed. */
const MAX_JSON_CONTAINERS = 5000;
/** Roughly the heap that an object or list, and any other value, takes apart from its text. */
const [CONTAINER_BYTES, VALUE_BYTES] = [200, 40];
const INT64_LIMIT = 2n ** 63n;

/** Converts what `JSON.parse` or a YAML parser gives. Throws past `MAX_JSON_DEPTH`. */
export function toJson(value: unknown, depth = 0): Json {
  if (typeof value === 'number') return Number.isSafeInteger(value) ? BigInt(value) : value;
  if (typeof value === 'string' || typeof value === 'boolean' || typeof value === 'bigint') return value;
  if (typeof value !== 'object' || value === null) return null;
  if (depth >= MAX_JSON_DEPTH) throw new RangeError(`nested more than ${MAX_JSON_DEPTH} deep`);
  if (Array.isArray(value)) return value.map((item) => toJson(item, depth + 1));
  return toJsonObject(value, depth);
}

export function toJsonObject(value: object, depth = 0): JsonObject {
  const fields = new Map<string, Json>();
  for (const [name, field] of Object.entries(value)) fields.set(name, toJson(field, depth + 1));
  return fields;
}

export function isJsonObject(value: Json | undefined): value is JsonObject {
  return value instanceof Map;
}

export function isJsonList(value: Json | undefined): value is readonly Json[] {
  return Array.isArray(value);
}

function parseNumber(text: string): number | bigint {
  if (!/^-?\d{1,19}$/.test(text)) return Number(text);
  const whole = BigInt(text);
  return whole >= -INT64_LIMIT && whole < INT64_LIMIT ? whole : Number(text);
}

const [QUOTE, COMMA, ZERO, NINE, COLON, BRACKET, BACKSLASH, BRACE] = [0x22, 0x2c, 0x30, 0x39, 0x3a, 0x5b, 0x5c, 0x7b];

/**
 * Scans JSON text without parsing it, to count its field names and to see whether a double may round one of its
 * numbers. Gives `undefined` if it holds too many values.
 */
function prescan(text: string, maxContainers: number): { names: number; mayRound: boolean } | undefined {
  let [names, commas, containers, digits, longestDigits] = [0, 0, 0, 0, 0];
  for (let i = 0; i < text.length; i++) {
    const code = text.charCodeAt(i);
    digits = code >= ZERO && code <= NINE ? digits + 1 : 0;
    longestDigits = Math.max(longestDigits, digits);
    if (code === COLON) names++;
    else if (code === COMMA) commas++;
    else if (code === BRACE || code === BRACKET) containers++;
    else if (code === QUOTE)
      while (++i < text.length && text.charCodeAt(i) !== QUOTE) if (text.charCodeAt(i) === BACKSLASH) i++;
    if (containers > maxContainers || commas + containers > MAX_JSON_VALUES) return undefined;
  }
  return { names, mayRound: longestDigits >= 16 };
}

/** Uses `JSON.parse`, which is many times faster than lossless-json, unless it may round a number. */
function read(text: string, mayRound: boolean): Json | undefined {
  try {
    // lossless-json builds each string as a chain of characters, at 32 bytes for each. A clone has flat strings.
    return toJson(mayRound ? structuredClone(parse(text, null, parseNumber)) : JSON.parse(text));
  } catch {
    return undefined;
  }
}

function countNames(value: Json): number {
  if (!isJsonList(value) && !isJsonObject(value)) return 0;
  let count = isJsonObject(value) ? value.size : 0;
  for (const item of value.values()) count += countNames(item);
  return count;
}

/**
 * Keeps 64-bit integers exact, so that two ids never round to one, and refuses a name given twice, which parsers read
 * differently. Gives `undefined` for what it cannot read.
 */
export function parseStrictJson(text: string): Json | undefined {
  const found = prescan(text, MAX_JSON_CONTAINERS);
  const value = found && read(text, found.mayRound);
  return value !== undefined && countNames(value) === found?.names ? value : undefined;
}

/** Like `parseStrictJson`, but allows a repeated name: in signed text, that is the signer's own choice. */
export function parseSignedJson(text: string, maxContainers = MAX_JSON_CONTAINERS): Json | undefined {
  const found = prescan(text, maxContainers);
  return found && read(text, found.mayRound);
}

/** An estimate of the memory that a value takes beyond its text. */
export function overheadBytes(value: Json): number {
  if (!isJsonList(value) && !isJsonObject(value)) return VALUE_BYTES;
  let bytes = CONTAINER_BYTES;
  for (const item of value.values()) bytes += overheadBytes(item);
  return bytes;
}

export function stringifyJson(value: Json): string {
  if (typeof value === 'bigint') return String(value);
  if (isJsonList(value)) return `[${value.map(stringifyJson).join(',')}]`;
  if (!isJsonObject(value)) return JSON.stringify(value);
  return `{${Array.from(value, ([name, field]) => `${JSON.stringify(name)}:${stringifyJson(field)}`).join(',')}}`;
}
