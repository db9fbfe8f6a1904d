import type { Decision } from '../admission/decision.js';
import { isJsonList, isJsonObject, parseStrictJson, stringifyJson, toJson, type Json } from '../common/json.js';
import type { FieldPath } from '../config/document.js';
import type { Expectation } from '../config/schema/test.js';
import { joinedHeaders } from '../http/joined-headers.js';

/** One expectation that did not hold. `expected` and `actual` are formatted for printing. */
export interface Difference {
  /** The path of the expectation within its step. */
  readonly path: FieldPath;
  readonly expected: string;
  readonly actual: string;
}

type Wanted = Readonly<Record<string, string | number | boolean | null>>;

export function shown(value: Json | undefined): string {
  return value === undefined || value === null ? 'none' : stringifyJson(value);
}

function compareText(path: FieldPath, wanted: Wanted[string] | undefined, actual: string | undefined): Difference[] {
  const text = wanted === null ? undefined : String(wanted);
  return wanted === undefined || text === actual ? [] : [{ path, expected: shown(text), actual: shown(actual) }];
}

function compareEach(field: string, wanted: Wanted = {}, actualOf: (name: string) => string | undefined): Difference[] {
  return Object.entries(wanted).flatMap(([name, value]) => compareText([field, name], value, actualOf(name)));
}

/** A mapping may have more fields than are wanted. A list may not have more items. */
function compareJson(path: FieldPath, wanted: Json, actual: Json | undefined): Difference[] {
  if (isJsonObject(wanted) && isJsonObject(actual))
    return [...wanted].flatMap(([name, value]) => compareJson([...path, name], value, actual.get(name)));
  if (isJsonList(wanted) && isJsonList(actual) && wanted.length === actual.length)
    return wanted.flatMap((item, i) => compareJson([...path, i], item, actual[i]));
  return wanted === (actual ?? null) ? [] : [{ path, expected: shown(wanted), actual: shown(actual) }];
}

function compareWord(field: string, wanted: string | number | undefined, actual: string | number): Difference[] {
  return wanted === undefined || wanted === actual
    ? []
    : [{ path: [field], expected: `${wanted}`, actual: `${actual}` }];
}

function compareUpstream(wanted: Wanted | undefined, decision: Decision): Difference[] {
  if (wanted === undefined) return [];
  if (decision.verdict !== 'allow')
    return [{ path: ['upstreamHeaders'], expected: 'a call to the upstream', actual: 'none' }];
  const received = new Map([...(decision.request?.headers ?? []), ...decision.upstreamHeaders]);
  for (const name of decision.removedHeaders) received.delete(name);
  return compareEach('upstreamHeaders', wanted, (name) => received.get(name.toLowerCase()));
}

function upstreamPathOf({ verdict, strippedQuery, request }: Decision): string | undefined {
  return verdict === 'allow' ? (strippedQuery?.target ?? request?.raw.target) : undefined;
}

function compareDetail(wanted: string | undefined, actual: string | undefined): Difference[] {
  if (wanted === undefined || actual?.includes(wanted)) return [];
  return [{ path: ['detail'], expected: `text with ${shown(wanted)}`, actual: shown(actual) }];
}

export function compare(wanted: Expectation, decision: Decision): Difference[] {
  const [headers, annotations] = [joinedHeaders(decision.headers), new Map(Object.entries(decision.annotations ?? {}))];
  return [
    ...compareWord('status', wanted.status, decision.status),
    ...compareWord('code', wanted.code, decision.code),
    ...compareWord('verdict', wanted.verdict, decision.verdict),
    ...compareDetail(wanted.detail, decision.denial?.detail),
    ...compareText(['identity'], wanted.identity, decision.identity?.id ?? undefined),
    ...compareText(['plan'], wanted.plan, decision.plan),
    ...compareEach('headers', wanted.headers, (name) => headers.get(name.toLowerCase())),
    ...compareUpstream(wanted.upstreamHeaders, decision),
    ...compareText(['upstreamPath'], wanted.upstreamPath, upstreamPathOf(decision)),
    ...compareEach('annotations', wanted.annotations, (key) => annotations.get(key)),
    ...(wanted.json === undefined ? [] : compareJson(['json'], toJson(wanted.json), parseStrictJson(decision.body))),
    ...compareText(['body'], wanted.body, decision.body),
  ].map((difference) => ({ ...difference, path: ['expect', ...difference.path] }));
}
