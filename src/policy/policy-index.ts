import { getOrCreate } from '../common/collections.js';
import { Denial } from '../common/denial.js';
import { foldCase, matchRule, NO_PARAMS, type Params, type PathPattern, type Target } from './match-rule.js';
import type { Segments } from '../http/path.js';
import type { Policy } from './policy.js';
import type { Request } from '../http/request.js';

export interface Match {
  readonly policy: Policy;
  readonly params: Params;
}

const MAY_HAVE_CASE = /[A-Z\u0080-\uffff]/;
const AMBIGUOUS = new Denial('ambiguous_path', 'servers differ on what this path means; spell it plainly');

/** A tree of path segments, as far as each pattern's first `**`. */
class PathTree {
  private readonly literals = new Map<string, PathTree>();
  private anySegment: PathTree | undefined;
  private readonly policies: Policy[] = [];

  add(pattern: PathPattern, policy: Policy, depth = 0): void {
    const part = pattern[depth];
    if (part === undefined || part.kind === 'many') return void this.policies.push(policy);
    const child =
      part.kind === 'one'
        ? (this.anySegment ??= new PathTree())
        : getOrCreate(this.literals, part.folded, () => new PathTree());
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

function agree(first: readonly Match[], second: readonly Match[]): boolean {
  const sameParams = (a: Params, b: Params | undefined): boolean =>
    a.size === b?.size &&
    [...a].every(([name, value]) => b.has(name) && foldCase(value) === foldCase(b.get(name) ?? ''));
  return (
    first.length === second.length &&
    first.every(({ policy, params }, i) => policy === second[i]?.policy && sameParams(params, second[i].params))
  );
}

/** Finds a request's policies without trying them all. The trees only narrow the search; the rules decide. */
export class PolicyIndex {
  /** There is one tree for each host name and host suffix, and one under `*` for rules that take any host. */
  private readonly trees = new Map<string, PathTree>();
  /** Whether all patterns are in lower case. A path in lower case then needs no second, case-insensitive match. */
  private readonly isFolded: boolean;

  constructor(policies: readonly Policy[]) {
    this.isFolded = policies
      .flatMap(({ match = [], exclude }) => [...match, ...exclude])
      .flatMap(({ paths = [] }) => paths.flat())
      .every((part) => part.kind !== 'literal' || part.text === part.folded);
    for (const policy of policies) {
      for (const rule of policy.match ?? [undefined]) {
        for (const host of rule?.hosts ?? ['*']) {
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
    for (const segments of path.interpretations) {
      const folded = caseless ? segments : segments.map(foldCase);
      const candidates = this.candidates(host, folded);
      const exact = matchAll(candidates, { method, host, segments, folded: undefined });
      if (!caseless && !agree(exact, matchAll(candidates, { method, host, segments, folded }))) return AMBIGUOUS;
      if (agreed && !agree(agreed, exact)) return AMBIGUOUS;
      agreed ??= exact;
    }
    return agreed ?? [];
  }

  private candidates(host: string, folded: Segments): Policy[] {
    const found: Policy[] = [];
    this.trees.get('*')?.collect(folded, found);
    this.trees.get(host)?.collect(folded, found);
    for (let dot = host.indexOf('.'); dot >= 0; dot = host.indexOf('.', dot + 1)) {
      this.trees.get(host.slice(dot))?.collect(folded, found);
    }
    return found.length > 1 ? found.sort((a, b) => a.rank - b.rank) : found;
  }
}
