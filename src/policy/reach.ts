import { globCovers, globsOverlap, parseGlob, type Glob } from './glob.js';
import type { HostPattern } from './host-pattern.js';
import type { MatchRule } from './match-rule.js';
import type { PathPattern, PatternPart } from './path-pattern.js';
import type { Policy } from './policy.js';

// Compares what two policies match. When in doubt, `covers` answers no and `overlaps` answers yes.

type Relation = 'covers' | 'overlaps';

const EVERYTHING: MatchRule = { hosts: undefined, paths: undefined, methods: undefined, slashIsData: false };
const ANY_PATH: readonly PathPattern[] = [[{ kind: 'many' }]];

const GLOBS_RELATE = { covers: globCovers, overlaps: globsOverlap };

function asGlob(part: PatternPart): Glob | undefined {
  if (part.kind === 'literal') return { texts: [part.text], names: [] };
  return part.kind === 'glob' ? part.glob : undefined;
}

function partsRelate(wide: PatternPart, narrow: PatternPart, relation: Relation): boolean {
  if (wide.kind === 'literal' && narrow.kind === 'literal') return wide.text === narrow.text;
  const [a, b] = [asGlob(wide), asGlob(narrow)];
  if (a && b) return GLOBS_RELATE[relation](a, b);
  return relation === 'overlaps' || (wide.kind === 'one' && narrow.kind !== 'many');
}

function pathsRelate(wide: PathPattern, narrow: PathPattern, relation: Relation): boolean {
  let tried: Set<number> | undefined;
  const from = (i: number, j: number): boolean => {
    const [a, b] = [wide[i], narrow[j]];
    if (a?.kind === 'many' || (b?.kind === 'many' && relation === 'overlaps')) {
      const state = i * (narrow.length + 1) + j;
      if ((tried ??= new Set()).has(state)) return false;
      tried.add(state);
      return (a !== undefined && from(i + 1, j)) || (b !== undefined && from(i, j + 1));
    }
    return a && b ? partsRelate(a, b, relation) && from(i + 1, j + 1) : a === b;
  };
  return from(0, 0);
}

/** Gives all of the pattern's labels, from right to left. */
function labelsOf({ ending, labels }: HostPattern): Glob[] {
  return [...ending.split('.').filter(Boolean).reverse().map(parseGlob), ...labels];
}

function hostsRelate(wide: HostPattern, narrow: HostPattern, relation: Relation): boolean {
  if (!wide.ending.endsWith(narrow.ending) && !narrow.ending.endsWith(wide.ending)) return false;
  const [a, b] = [labelsOf(wide), labelsOf(narrow)];
  if (a.length < b.length && !wide.isOpen) return false;
  if (a.length > b.length && !(narrow.isOpen && relation === 'overlaps')) return false;
  if (relation === 'covers' && narrow.isOpen && !wide.isOpen) return false;
  return a.every((label, i) => b[i] === undefined || GLOBS_RELATE[relation](label, b[i]));
}

/** A list that is absent matches everything. */
function listsRelate<T>(
  wide: readonly T[] | undefined,
  narrow: readonly T[] | undefined,
  relation: Relation,
  relate: (a: T, b: T) => boolean,
): boolean {
  if (wide === undefined || narrow === undefined) return wide === undefined || relation === 'overlaps';
  return narrow[relation === 'covers' ? 'every' : 'some']((b) => wide.some((a) => relate(a, b)));
}

function rulesRelate(wide: MatchRule, narrow: MatchRule, relation: Relation): boolean {
  return (
    listsRelate(wide.paths, narrow.paths ?? ANY_PATH, relation, (a, b) => pathsRelate(a, b, relation)) &&
    listsRelate(wide.hosts, narrow.hosts, relation, (a, b) => hostsRelate(a, b, relation)) &&
    listsRelate(wide.methods, narrow.methods, relation, (a, b) => a === b)
  );
}

/** Whether `wide` applies to every request to which `narrow` does. */
export function covers(wide: Policy, narrow: Policy): boolean {
  const isExcluded = (rule: MatchRule): boolean =>
    wide.exclude.some((exclusion) => rulesRelate(exclusion, rule, 'overlaps'));
  const isMatched = (rule: MatchRule): boolean => wide.match?.some((own) => rulesRelate(own, rule, 'covers')) ?? true;
  return (
    wide.conditions.length === 0 && (narrow.match ?? [EVERYTHING]).every((rule) => isMatched(rule) && !isExcluded(rule))
  );
}

/** Whether some request may match both. */
export function overlaps(first: Policy, second: Policy): boolean {
  const excludes = ({ exclude }: Policy, rule: MatchRule): boolean =>
    exclude.some((exclusion) => rulesRelate(exclusion, rule, 'covers'));
  return (first.match ?? [EVERYTHING]).some((a) =>
    (second.match ?? [EVERYTHING]).some(
      (b) => rulesRelate(a, b, 'overlaps') && !excludes(first, b) && !excludes(second, a),
    ),
  );
}
