import { itemAt } from '../common/collections.js';

/**
 * A pattern for one path segment or host label, such as `{name}.json`. It is fixed texts with one wildcard between each
 * two, so it has one text more than it has wildcards. The first and the last text may be empty.
 */
export interface Glob {
  readonly texts: readonly string[];
  /** The name of each wildcard. `{name}` takes one character or more, and `*`, which has no name, may take none. */
  readonly names: readonly (string | undefined)[];
}

export function parseGlob(source: string): Glob {
  const wildcards = /\*|\{\w+\}/g;
  return {
    texts: source.split(wildcards),
    names: Array.from(source.matchAll(wildcards), ([wildcard]) =>
      wildcard === '*' ? undefined : wildcard.slice(1, -1),
    ),
  };
}

function leastLength(name: string | undefined): number {
  return name === undefined ? 0 : 1;
}

/**
 * Gives what each wildcard takes of `subject`, if it matches. Where there is a choice, earlier wildcards take as little
 * as they can, or as much if `greedy`. Each text is searched for once, so the time is linear in `subject`.
 */
export function matchGlob({ texts, names }: Glob, subject: string, greedy = false): string[] | undefined {
  const [first, last] = [itemAt(texts, 0), itemAt(texts, names.length)];
  if (names.length === 0) return subject === first ? [] : undefined;
  if (!subject.startsWith(first) || !subject.endsWith(last)) return undefined;
  let [start, end] = [first.length, subject.length - last.length];
  const values: string[] = [];
  for (let step = 1; step < names.length; step++) {
    const i = greedy ? names.length - step : step;
    const text = itemAt(texts, i);
    const at = greedy
      ? subject.lastIndexOf(text, end - leastLength(names[i]) - text.length)
      : subject.indexOf(text, start + leastLength(names[i - 1]));
    if (at < start || at + text.length + (greedy ? leastLength(names[i]) : 0) > end) return undefined;
    values.push(greedy ? subject.slice(at + text.length, end) : subject.slice(start, at));
    if (greedy) end = at;
    else start = at + text.length;
  }
  if (end - start < leastLength(greedy ? names[0] : names.at(-1))) return undefined;
  values.push(subject.slice(start, end));
  return greedy ? values.reverse() : values;
}

/** Whether `wide` matches all that `narrow` does. When in doubt, the answer is no. */
export function globCovers(wide: Glob, narrow: Glob): boolean {
  // No pattern holds a NUL, so only a wildcard of `wide` can take one. A `{name}` cannot stand in for an empty `*`.
  const mayBeTooShort = narrow.names.includes(undefined) && wide.names.some((name) => name !== undefined);
  return !mayBeTooShort && matchGlob(wide, narrow.texts.join('\0')) !== undefined;
}

/** Whether some text matches both. */
export function globsOverlap(a: Glob, b: Glob): boolean {
  if (a.names.length === 0) return globCovers(b, a);
  if (b.names.length === 0) return globCovers(a, b);
  const [startA, startB] = [itemAt(a.texts, 0), itemAt(b.texts, 0)];
  const [endA, endB] = [itemAt(a.texts, a.names.length), itemAt(b.texts, b.names.length)];
  return (startA.startsWith(startB) || startB.startsWith(startA)) && (endA.endsWith(endB) || endB.endsWith(endA));
}
