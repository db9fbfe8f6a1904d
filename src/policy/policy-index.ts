import { getOrCreate } from '../common/collections.js';
import { Denial } from '../common/denial.js';
import { matchRule, type Target } from './match-rule.js';
import { dependsOnGreed, foldCase, isFolded, NO_PARAMS, type Params, type PathPattern } from './path-pattern.js';
import type { Segments } from '../http/path.js';
import type { Policy } from './policy.js';
import type { Request } from '../http/request.js';

export interface Match {
  readonly policy: Policy;
  readonly params: Params;
}

const MAY_HAVE_CASE = /[A-Z\u0080-\uffff]/;
const AMBIGUOUS = 'servers differ on what this path means; spell it plainly';

/** What can make two readings of a path differ, as the operator is told. */
const CAUSES = {
  separators: 'servers differ on ";", backslashes and empty segments',
  encodedSlash: 'servers differ on %2F. If the upstream takes it as data, add encodedSlashes: Data to the entries',
  letterCase: 'servers differ on letter case',
  greed: 'servers differ on where one wildcard ends and the next begins',
};

/** A tree of path segments, as far as each pattern's first `**`. */
class PathTree {
  private readonly literals = new Map<string, PathTree>();
  private anySegment: PathTree | undefined;
  private readonly policies: Policy[] = [];

  add(pattern: PathPattern, policy: Policy, depth = 0): void {
    const part = pattern[depth];
    if (part === undefined || part.kind === 'many') return void this.policies.push(policy);
    const child =
      part.kind === 'literal'
        ? getOrCreate(this.literals, part.folded, () => new PathTree())
        : (this.anySegment ??= new PathTree());
    child.add(pattern, policy, depth + 1);
  }

  collect(folded: Segments, found: Policy[], depth = 0): void {
    for (const policy of this.policies) if (!found.includes(policy)) found.push(policy);
    const segment = folded[depth];
    if (segment === undefined) return;
    this.literals.get(segment)?.collect(folded, found, depth + 1);
    this.anySegment?.collect(folded, found, depth + 1);
  }
}

export function matchPolicy({ match, exclude }: Policy, target: Target): Params | undefined {
  if (exclude.some((rule) => typeof matchRule(rule, target) !== 'string')) return undefined;
  if (match === undefined) return NO_PARAMS;
  for (const rule of match) {
    const params = matchRule(rule, target);
    if (typeof params !== 'string') return params;
  }
  return undefined;
}

function matchAll(candidates: readonly Policy[], target: Target): Match[] {
  const matches: Match[] = [];
  for (const policy of candidates) {
    const params = matchPolicy(policy, target);
    if (params) matches.push({ policy, params });
  }
  return matches;
}

function sameParams(first: Params, second: Params): boolean {
  // A value from within a folded segment has been folded once already, and ẞ takes two rounds to become ss.
  const fold = (value = ''): string => foldCase(foldCase(value));
  return (
    first.size === second.size &&
    [...first].every(
      ([name, value]) => second.has(name) && (value === second.get(name) || fold(value) === fold(second.get(name))),
    )
  );
}

/** Refuses a path unless two of its readings give the same policies and parameters. */
function disagreement(first: readonly Match[], second: readonly Match[], cause: string): Denial | undefined {
  for (let i = 0; i < first.length || i < second.length; i++) {
    const [a, b] = [first[i], second[i]];
    if (a && a.policy === b?.policy && sameParams(a.params, b.params)) continue;
    // Both lists are in order of rank, so the earlier policy is the one that the other list lacks.
    const odd = a && (!b || a.policy.rank <= b.policy.rank) ? a : b;
    const effect = a?.policy === b?.policy ? 'gets other parameters' : 'does not match';
    return new Denial('ambiguous_path', AMBIGUOUS, `policy/${odd?.policy.name} ${effect} in some readings: ${cause}`);
  }
  return undefined;
}

function withGreed(target: Target): Target {
  return { ...target, greedy: true, slashAsData: target.slashAsData && { ...target.slashAsData, greedy: true } };
}

/** Finds a request's policies without trying them all. The trees only narrow the search; the rules decide. */
export class PolicyIndex {
  /** There is one tree for each host name and host suffix, and one under `*` for rules that take any host. */
  private readonly trees = new Map<string, PathTree>();
  /** Whether all patterns are in lower case. A path in lower case then needs no second, case-insensitive match. */
  private readonly isFolded: boolean;
  private readonly dependsOnGreed: boolean;

  constructor(policies: readonly Policy[]) {
    const parts = policies
      .flatMap(({ match = [], exclude }) => [...match, ...exclude])
      .flatMap(({ paths = [] }) => paths.flat());
    this.isFolded = parts.every(isFolded);
    this.dependsOnGreed = parts.some(dependsOnGreed);
    for (const policy of policies) {
      for (const rule of policy.match ?? [undefined]) {
        for (const host of rule?.hosts?.map(({ ending }) => ending) ?? ['*']) {
          const tree = getOrCreate(this.trees, host, () => new PathTree());
          for (const pattern of rule?.paths ?? [[]]) tree.add(pattern, policy);
        }
      }
    }
  }

  /**
   * Gives the matching policies in order of name. A path is refused as ambiguous unless each of its interpretations
   * gives the same policies and parameters.
   */
  match({ method, host, path }: Request): readonly Match[] | Denial {
    const caseless = this.isFolded && !MAY_HAVE_CASE.test(path.text);
    let agreed: Match[] | undefined;
    for (const { segments, slashAsData } of path.interpretations) {
      const folded = caseless ? segments : segments.map(foldCase);
      const foldedAsData = caseless ? slashAsData : slashAsData?.map(foldCase);
      const candidates = this.candidates(host, folded, foldedAsData);
      const asData = slashAsData && { segments: slashAsData, folded: undefined };
      const target: Target = { method, host, segments, folded: undefined, slashAsData: asData };
      const exact = matchAll(candidates, target);
      let denial = agreed && disagreement(agreed, exact, asData ? CAUSES.encodedSlash : CAUSES.separators);
      denial ??= this.greedyDisagreement(candidates, target, exact);
      if (!caseless) {
        const anyCase = { ...target, folded, slashAsData: asData && { ...asData, folded: foldedAsData } };
        denial ??= disagreement(exact, matchAll(candidates, anyCase), CAUSES.letterCase);
        denial ??= this.greedyDisagreement(candidates, anyCase, exact);
      }
      if (denial) return denial;
      agreed ??= exact;
    }
    return agreed ?? [];
  }

  private greedyDisagreement(candidates: Policy[], target: Target, expected: Match[]): Denial | undefined {
    if (!this.dependsOnGreed) return undefined;
    return disagreement(expected, matchAll(candidates, withGreed(target)), CAUSES.greed);
  }

  private candidates(host: string, folded: Segments, foldedAsData: Segments | undefined): Policy[] {
    const found: Policy[] = [];
    this.collect(host, folded, found);
    if (foldedAsData) this.collect(host, foldedAsData, found);
    return found.length > 1 ? found.sort((a, b) => a.rank - b.rank) : found;
  }

  private collect(host: string, folded: Segments, found: Policy[]): void {
    this.trees.get('*')?.collect(folded, found);
    this.trees.get(host)?.collect(folded, found);
    for (let dot = host.indexOf('.'); dot >= 0; dot = host.indexOf('.', dot + 1)) {
      this.trees.get(host.slice(dot))?.collect(folded, found);
    }
  }
}
