import { isJsonList, isJsonObject, type Json } from '../common/json.js';

const MAX_LENGTH = 120;
const MAX_ITEMS = 5;
/** The start of a token: two parts in base64, the first of which is a JSON object. */
const TOKEN = /ey[\w=-]{8,}\.ey[\w=.-]*/g;

function quoteText(text: string): string {
  const shown = text
    .slice(0, MAX_LENGTH)
    .replace(/ey[\w=-]{60,}[\w=.-]*/g, '[redacted]')
    .replace(TOKEN, '[redacted]');
  const escape = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  // Escaping what is not ASCII also shows why two values that look alike differ.
  const escaped = JSON.stringify(shown)
    .slice(1, -1)
    .replace(/[^ -~]/g, escape);
  const isCut = text.length > MAX_LENGTH || escaped.length > MAX_LENGTH;
  return `"${escaped.slice(0, MAX_LENGTH)}${isCut ? '...' : ''}"`;
}

function quoteItem(value: Json): string {
  if (typeof value === 'string') return quoteText(value);
  return isJsonList(value) ? 'a list' : isJsonObject(value) ? 'an object' : String(value);
}

/** Quotes the first few values for a log line. */
export function quoteAll(values: readonly Json[], separator = ', '): string {
  const shown = values.slice(0, MAX_ITEMS).map(quoteItem).join(separator);
  return values.length > MAX_ITEMS ? `${shown} and ${values.length - MAX_ITEMS} more` : shown;
}

/** Quotes a value that a client or a key server chose. The result is short, is ASCII, and holds no token. */
export function quote(value: Json | undefined): string {
  if (value === undefined) return 'none';
  return isJsonList(value) ? `[${quoteAll(value)}]` : quoteItem(value);
}

/** Says what a field of a token had to be, and what it was. */
export function mismatch(field: string, expected: readonly string[], given: Json | undefined): string {
  return `${field}: expected ${quoteAll(expected, ' or ')}, got ${quote(given)}`;
}
