import type { MatchRule, PathPattern, PatternPart } from './match-rule.js';
import type { Policy } from './policy.js';

// Compares what two policies match. When in doubt, `covers` answers no and `overlaps` answers yes.

type Relation = 'covers' | 'overlaps';

const EVERYTHING: MatchRule = { hosts: undefined, paths: undefined, methods: undefined };
const ANY_PATH: readonly PathPattern[] = [[{ kind: 'many' }]];

function partsRelate(wide: PatternPart, narrow: PatternPart, relation: Relation): boolean {
  if (wide.kind === 'literal' && narrow.kind === 'literal') return wide.text === narrow.text;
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

function hostCovers(wide: string, narrow: string): boolean {
  return wide.startsWith('.') ? narrow.endsWith(wide) : wide === narrow;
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
  const hostsRelate = (a: string, b: string): boolean =>
    hostCovers(a, b) || (relation === 'overlaps' && hostCovers(b, a));
  return (
    listsRelate(wide.paths, narrow.paths ?? ANY_PATH, relation, (a, b) => pathsRelate(a, b, relation)) &&
    listsRelate(wide.hosts, narrow.hosts, relation, hostsRelate) &&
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
