import { isScalar, type Scalar, type YAMLMap } from 'yaml';

// Tollgate reads YAML 1.2. kubectl and Helm read a dialect of YAML 1.1, and pass it on as JSON.

const TOOLS = 'kubectl and Helm';
const TRUE = /^(y|Y|yes|Yes|YES|on|On|ON)$/;
const FALSE = /^(n|N|no|No|NO|off|Off|OFF)$/;
const INTEGER = /^([-+]?)(0x[\da-f]+|0o[0-7]+|0b[01]+|0[0-7]*|[1-9]\d*)$/i;
const FLOAT = /^[-+]?(\.\d+|\d+(\.\d*)?)(e[-+]?\d+)?$/i;

function integerOf(digits: string): bigint | undefined {
  const [, sign, magnitude] = INTEGER.exec(digits.replace(/^0b([-+])/, '$10b')) ?? [];
  if (magnitude === undefined) return undefined;
  const whole = BigInt(magnitude.replace(/^0(?=\d)/, '0o')) * (sign === '-' ? -1n : 1n);
  return whole >= -(2n ** 63n) && whole < 2n ** 64n ? whole : undefined;
}

/** Reads unquoted text as kubectl and Helm do. It omits the spellings of null, true and false that YAML 1.2 shares. */
export function readAsYaml11(source: string): boolean | bigint | number | string {
  if (TRUE.test(source) || FALSE.test(source)) return TRUE.test(source);
  if (!/^([-+\d]|\.\d)/.test(source)) return source;
  const digits = source.replaceAll('_', '');
  return integerOf(digits) ?? (FLOAT.test(digits) && Number.isFinite(Number(digits)) ? Number(digits) : source);
}

function differenceInNumber(source: string, ours: number, isName: boolean): string | undefined {
  if (/^[-+]?\.(inf|nan)$/i.test(source)) return `${TOOLS} refuse ${source}, which JSON lacks; put it in quotes`;
  const theirs = readAsYaml11(source);
  if (typeof theirs === 'string') return `${TOOLS} read ${source} as text, and Tollgate as a number; put it in quotes`;
  if (Number(theirs) !== ours)
    return `${TOOLS} read ${source} as ${theirs}, and Tollgate as ${ours}; take away the leading zero, or put it in quotes`;
  if (typeof theirs === 'bigint' && !Number.isSafeInteger(ours))
    return `kubectl keeps all digits of ${source}, and Helm and Tollgate round it; put it in quotes`;
  // kubectl and Helm rewrite a fractional name with the digits of a 32-bit float, and use an exponent sooner.
  const isRewritten = isName && typeof theirs === 'number' && !/^-?(\d{1,3}(\.\d{1,3})?)$/.test(String(theirs));
  return isRewritten ? `${TOOLS} may spell the name ${source} otherwise than Tollgate; put it in quotes` : undefined;
}

/** Says how kubectl and Helm would read a value or a field's name differently, and how to avoid that. */
export function differenceInScalar({ value, source = '', type, tag }: Scalar, isName: boolean): string | undefined {
  if (typeof value === 'number') return differenceInNumber(source, value, isName);
  if (typeof value !== 'string' || type !== 'PLAIN' || tag !== undefined) return undefined;
  const theirs = readAsYaml11(source);
  if (typeof theirs === 'string' || (isName && String(theirs) === value)) return undefined;
  return `${TOOLS} read ${source} as ${theirs}, and Tollgate as text; put it in quotes`;
}

/** `written` is the scalar's source text, in which escapes have not been decoded. */
export function differenceInLineBreaks(written: string): string | undefined {
  const code = /[\u0085\u2028\u2029]/.exec(written)?.[0].charCodeAt(0).toString(16).padStart(4, '0');
  return code && `${TOOLS} take U+${code} for a line break; write it as \\u${code} inside double quotes`;
}

/** Lists a map's field names, with those that it merges in. Its aliases must have been replaced by their targets. */
function namesOf(node: unknown): string[] {
  const { items = [] } = (node ?? {}) as { items?: { key?: unknown; value?: unknown }[] };
  return items.flatMap((item) => {
    if (!('key' in item)) return namesOf(item);
    return isMergeKey(item.key) ? namesOf(item.value) : isScalar(item.key) ? [String(item.key.value)] : [];
  });
}

function isMergeKey(key: unknown): boolean {
  return isScalar(key) && key.type === 'PLAIN' && key.source === '<<';
}

/** In kubectl and Helm, `<<` overwrites the fields that come before it. In Tollgate it does not. */
export function differenceInMerge({ items }: YAMLMap): string | undefined {
  if (!items.some(({ key }, i) => i > 0 && isMergeKey(key))) return undefined;
  const earlier = new Set<string>();
  const overwritten = new Set<string>();
  for (const pair of items) {
    for (const name of new Set(namesOf({ items: [pair] }))) {
      if (!isMergeKey(pair.key)) overwritten.delete(name);
      else if (earlier.has(name)) overwritten.add(name);
      earlier.add(name);
    }
  }
  const [name] = overwritten;
  return (
    name && `${TOOLS} let << overwrite "${name}", which stands before it, and Tollgate does not; put a single << first`
  );
}
