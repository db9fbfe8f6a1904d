import { isJsonList, stringifyJson, type Json } from '../common/json.js';

/** Matches what must be escaped. That includes a space at either end, or HTTP would trim "admin " to "admin". */
const UNSAFE = /[^\x20-\x24\x26-\x7e]+|^ | $/g;

function percentEncode(text: string): string {
  // Half a surrogate pair has no UTF-8 form, and must not share a spelling with U+FFFD.
  return text.replace(/\p{Cs}|\P{Cs}+/gu, (run) =>
    /\p{Cs}/u.test(run) ? `%u${run.charCodeAt(0).toString(16).toUpperCase()}` : encodeURIComponent(run),
  );
}

/** Percent-encodes `%` and all outside printable ASCII, so that users' text can neither break nor add a header. */
export function escapeHeaderText(text: string): string {
  return text.search(UNSAFE) < 0 ? text : text.replace(UNSAFE, percentEncode);
}

/** Gives a string unchanged, and any other value as JSON. */
export function textOf(value: Json): string {
  return typeof value === 'string' ? value : stringifyJson(value);
}

/** Joins a list with commas. A comma within an item is encoded, or one scope could pass for two. */
export function headerValueOf(value: Exclude<Json, null>): string {
  if (!isJsonList(value)) return escapeHeaderText(textOf(value));
  return value.map((item) => escapeHeaderText(textOf(item)).replaceAll(',', '%2C')).join(',');
}

/** Makes text safe to put between the quotes of an HTTP quoted string. */
export function quotable(text: string): string {
  return escapeHeaderText(text).replace(/["\\]/g, "'");
}
