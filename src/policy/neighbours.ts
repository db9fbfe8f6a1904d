import { getOrCreate } from '../common/collections.js';
import type { MatchRule } from './match-rule.js';
import type { PathPattern } from './path-pattern.js';
import type { Policy } from './policy.js';

/** The literal path segments, or reversed host labels, with which everything that a pattern matches begins. */
type Prefix = readonly string[];

class PrefixTree {
  private readonly children = new Map<string, PrefixTree>();
  private readonly here: Policy[] = [];
  private readonly hereOrBelow: Policy[] = [];

  add(prefix: Prefix, policy: Policy, depth = 0): void {
    this.hereOrBelow.push(policy);
    const step = prefix[depth];
    if (step === undefined) this.here.push(policy);
    else getOrCreate(this.children, step, () => new PrefixTree()).add(prefix, policy, depth + 1);
  }

  /** Finds the policies whose prefix is a beginning of `prefix`, or begins with it. */
  along(prefix: Prefix, depth = 0): (readonly Policy[])[] {
    const step = prefix[depth];
    if (step === undefined) return [this.hereOrBelow];
    return [this.here, ...(this.children.get(step)?.along(prefix, depth + 1) ?? [])];
  }
}

function literalSegments(pattern: PathPattern): Prefix {
  const end = pattern.findIndex(({ kind }) => kind !== 'literal');
  return pattern.slice(0, end < 0 ? undefined : end).map((part) => (part.kind === 'literal' ? part.text : ''));
}

const PREFIX_READERS: ((rule: MatchRule) => Prefix[] | undefined)[] = [
  ({ paths }) => paths?.map(literalSegments),
  ({ hosts }) => hosts?.map(({ ending }) => ending.split('.').filter(Boolean).reverse()),
];

/**
 * Gives a function that narrows the policies to those which may share a request with a given one, in order of name.
 * Comparing every pair instead would hold up a server's checks at each reload.
 */
export function neighboursAmong(policies: readonly Policy[]): (policy: Policy) => Policy[] {
  const finders = PREFIX_READERS.map((readPrefixes) => {
    const prefixesOf = ({ match }: Policy): Prefix[] => match?.flatMap((rule) => readPrefixes(rule) ?? [[]]) ?? [[]];
    const tree = new PrefixTree();
    for (const policy of policies) for (const prefix of prefixesOf(policy)) tree.add(prefix, policy);
    return (policy: Policy) => prefixesOf(policy).flatMap((prefix) => tree.along(prefix));
  });
  const sizeOf = (lists: (readonly Policy[])[]): number => lists.reduce((sum, { length }) => sum + length, 0);
  return (policy) => {
    const [fewest = []] = finders.map((find) => find(policy)).sort((a, b) => sizeOf(a) - sizeOf(b));
    const found = new Set<Policy>();
    for (const list of fewest) for (const other of list) found.add(other);
    return [...found].sort((a, b) => a.rank - b.rank);
  };
}
