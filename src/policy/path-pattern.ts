import { itemAt } from '../common/collections.js';
import { Denial } from '../common/denial.js';
import type { FieldContext } from '../config/field-context.js';
import { readPath, type Segments } from '../http/path.js';
import { matchGlob, parseGlob, type Glob } from './glob.js';

export type Params = ReadonlyMap<string, string>;
export const NO_PARAMS: Params = new Map();

export type PatternPart =
  | { readonly kind: 'literal'; readonly text: string; readonly folded: string }
  | { readonly kind: 'glob'; readonly glob: Glob; readonly folded: Glob }
  | { readonly kind: 'one'; readonly param: string | undefined }
  | { readonly kind: 'many' };

export type PathPattern = readonly PatternPart[];

/** A path as one kind of server would read it. */
export interface PathReading {
  readonly segments: Segments;
  /** The segments without letter case, if this server ignores it. */
  readonly folded: Segments | undefined;
  /** Whether this server gives as much as it can to the first of two wildcards in one segment. */
  readonly greedy?: boolean;
}

/**
 * Goes through upper case, so that letters such as ſ and ı, which some servers take for s and i, fold too. The final
 * sigma is replaced so that a part of a segment folds as it does within the whole.
 */
export function foldCase(text: string): string {
  const folded = text.toUpperCase().toLowerCase();
  return folded.includes('ς') ? folded.replaceAll('ς', 'σ') : folded;
}

function compilePart(segment: string): PatternPart {
  if (segment === '**') return { kind: 'many' };
  const { texts: encoded, names } = parseGlob(segment);
  const texts = encoded.map(decodeURIComponent);
  if (names.length === 0) return { kind: 'literal', text: itemAt(texts, 0), folded: foldCase(itemAt(texts, 0)) };
  if (texts.every((text) => text === '')) return { kind: 'one', param: names[0] };
  return { kind: 'glob', glob: { texts, names }, folded: { texts: texts.map(foldCase), names } };
}

function namesIn(part: PatternPart): readonly (string | undefined)[] {
  if (part.kind === 'glob') return part.glob.names;
  return part.kind === 'one' ? [part.param] : [];
}

export function compilePathPattern(
  pattern: string,
  slashIsData: boolean,
  context: FieldContext | undefined,
): PathPattern {
  const asPath = readPath(pattern);
  if (asPath instanceof Denial) {
    context?.report(`no request can match it: ${asPath.detail}`);
    return [{ kind: 'many' }];
  }
  const differs = 'no request can match it: servers differ on %2F, %5C and ";"';
  if (/;|%3b|%5c/i.test(pattern)) context?.report(differs);
  else if (asPath.interpretations.length > 1 && !slashIsData)
    context?.report(`${differs}. If the upstream takes %2F as data, add encodedSlashes: Data to this entry`);
  const parts = pattern.split('/').filter(Boolean).map(compilePart);
  const names = parts.flatMap(namesIn).filter((name) => name !== undefined);
  if (new Set(names).size < names.length) context?.report('uses one {name} twice');
  return parts;
}

/** Whether the part is written without capitals, so that it reads a path in lower case alike with and without case. */
export function isFolded(part: PatternPart): boolean {
  if (part.kind === 'glob') return part.glob.texts.every((text, i) => text === part.folded.texts[i]);
  return part.kind !== 'literal' || part.text === part.folded;
}

/** Whether the part's parameters can depend on `PathReading.greedy`, as those of `{name}.{ext}` do for `a.tar.gz`. */
export function dependsOnGreed(part: PatternPart): boolean {
  return part.kind === 'glob' && part.glob.names.length > 1 && part.glob.names.some((name) => name !== undefined);
}

/** On a mismatch only the latest `**` takes one more segment, so the time is at most pattern × path. */
export function matchPath(pattern: PathPattern, { segments, folded, greedy }: PathReading): Params | undefined {
  let params: Map<string, string> | undefined;
  let [partIndex, index] = [0, 0];
  let [retryPartIndex, retryIndex] = [-1, 0];
  while (index < segments.length) {
    const part = pattern[partIndex];
    if (part?.kind === 'many') {
      [retryPartIndex, retryIndex] = [++partIndex, index];
      continue;
    }
    let fits = false;
    if (part?.kind === 'literal') {
      fits = folded ? part.folded === folded[index] : part.text === segments[index];
    } else if (part?.kind === 'one') {
      fits = true;
      if (part.param !== undefined) (params ??= new Map()).set(part.param, itemAt(segments, index));
    } else if (part) {
      const values = matchGlob(folded ? part.folded : part.glob, itemAt(folded ?? segments, index), greedy);
      fits = values !== undefined;
      for (const [i, value] of values?.entries() ?? []) {
        const name = part.glob.names[i];
        if (name !== undefined) (params ??= new Map()).set(name, value);
      }
    }
    if (fits) {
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
