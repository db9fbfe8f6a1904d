import { itemAt } from '../common/collections.js';
import type { MatchEntrySpec } from '../config/schema/match.js';
import type { FieldContext } from '../config/field-context.js';
import { readPath, type Segments } from '../http/path.js';

export type Params = ReadonlyMap<string, string>;
export const NO_PARAMS: Params = new Map();

export type PatternPart =
  | { readonly kind: 'literal'; readonly text: string; readonly folded: string }
  | { readonly kind: 'one'; readonly param: string | undefined }
  | { readonly kind: 'many' };

export type PathPattern = readonly PatternPart[];

/** One entry of `match` or `exclude`. A part that is `undefined` matches everything. */
export interface MatchRule {
  /** Host names. A wildcard such as `*.example.com` is stored as its suffix, `.example.com`. */
  readonly hosts: readonly string[] | undefined;
  readonly paths: readonly PathPattern[] | undefined;
  readonly methods: readonly string[] | undefined;
}

/** A request as one kind of server would read it. */
export interface Target {
  readonly method: string;
  readonly host: string;
  readonly segments: Segments;
  /** The segments without letter case, if this server ignores it. */
  readonly folded: Segments | undefined;
}

/** Goes through upper case, so that letters such as ſ and ı, which some servers take for s and i, fold too. */
export function foldCase(text: string): string {
  return text.toUpperCase().toLowerCase();
}

function compilePart(segment: string): PatternPart {
  if (segment === '**') return { kind: 'many' };
  if (segment === '*' || segment.startsWith('{'))
    return { kind: 'one', param: segment === '*' ? undefined : segment.slice(1, -1) };
  const text = decodeURIComponent(segment);
  return { kind: 'literal', text, folded: foldCase(text) };
}

function compilePattern(pattern: string, context: FieldContext | undefined): PathPattern {
  const asPath = readPath(pattern);
  if (!('interpretations' in asPath)) {
    context?.report(`no request can match it: ${asPath.detail}`);
    return [{ kind: 'many' }];
  }
  if (asPath.interpretations.length > 1) context?.report('no request can match it: servers differ on %2F, %5C and ";"');
  const parts = pattern.split('/').filter(Boolean).map(compilePart);
  const names = parts.flatMap((part) => (part.kind === 'one' && part.param !== undefined ? [part.param] : []));
  if (new Set(names).size < names.length) context?.report('uses one {name} twice');
  return parts;
}

export function compileMatchRule(
  { hosts, paths, methods }: MatchEntrySpec,
  context: FieldContext | undefined,
): MatchRule {
  return {
    hosts: hosts?.includes('*') ? undefined : hosts?.map((host) => host.toLowerCase().replace(/^\*|\.$/g, '')),
    paths: paths?.map((pattern, i) => compilePattern(pattern, context?.at('paths', i))),
    methods: methods?.includes('GET') ? [...methods, 'HEAD'] : methods,
  };
}

/** On a mismatch only the latest `**` takes one more segment, so the time is at most pattern × path. */
function matchPattern(pattern: PathPattern, { segments, folded }: Target): Params | undefined {
  let params: Map<string, string> | undefined;
  let [partIndex, index] = [0, 0];
  let [retryPartIndex, retryIndex] = [-1, 0];
  while (index < segments.length) {
    const part = pattern[partIndex];
    if (part?.kind === 'many') {
      [retryPartIndex, retryIndex] = [++partIndex, index];
    } else if (
      part &&
      (part.kind === 'one' || (folded ? part.folded === folded[index] : part.text === segments[index]))
    ) {
      if (part.kind === 'one' && part.param !== undefined)
        (params ??= new Map()).set(part.param, itemAt(segments, index));
      partIndex++;
      index++;
    } else if (retryPartIndex < 0) {
      return undefined;
    } else {
      [partIndex, index] = [retryPartIndex, ++retryIndex];
    }
  }
  while (pattern[partIndex]?.kind === 'many') partIndex++;
  return partIndex === pattern.length ? (params ?? NO_PARAMS) : undefined;
}

/** Gives the path's parameters if the rule matches, and otherwise the first part of the rule that does not. */
export function matchRule({ hosts, paths, methods }: MatchRule, target: Target): Params | 'host' | 'method' | 'path' {
  const { host, method } = target;
  if (hosts && !hosts.some((name) => (name.startsWith('.') ? host.endsWith(name) : host === name))) return 'host';
  let params = paths ? undefined : NO_PARAMS;
  for (const pattern of paths ?? []) params ??= matchPattern(pattern, target);
  if (params === undefined) return 'path';
  return methods && !methods.includes(method) ? 'method' : params;
}
