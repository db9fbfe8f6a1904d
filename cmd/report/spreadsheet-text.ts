/** A spreadsheet runs a cell that starts with one of these signs, also after spaces or in its full-width form. */
const FORMULA = /^[\s\p{C}]*[-=+@−＝＋－＠]|^[\t\r\n]/u;
/** A spreadsheet shows such a number as it was written. A longer one gets an exponent, and then loses digits. */
const SHORT_INTEGER = /^(0|[1-9]\d{0,10})$/;
const MONTH = '(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}';
/** A spreadsheet turns these into a number, a date, a truth value or an error, so that 0042 would be billed as 42. */
const CONVERTED = [
  /^[\s(\p{Sc}.,]*\d[-+\d\s.,:/%)TZ\p{Sc}]*(e[-+]?\d+|[ap]m?)?\s*$/iu,
  new RegExp(`^\\s*(\\d[-\\d\\s./]*${MONTH}|${MONTH}[-\\s./]*\\d)[-\\d\\s.,/:]*$`, 'i'),
  /^\s*(true|false|#[a-z/0]+[!?]?)\s*$/i,
];

/**
 * Puts an apostrophe before text that a spreadsheet would run or change. Text that starts with an apostrophe gets one
 * too, so that a program always gets the original back by taking one off.
 */
export function asSpreadsheetText(text: string): string {
  if (SHORT_INTEGER.test(text)) return text;
  return text.startsWith("'") || [FORMULA, ...CONVERTED].some((pattern) => pattern.test(text)) ? `'${text}` : text;
}
