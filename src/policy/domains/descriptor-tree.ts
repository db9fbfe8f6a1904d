import { getOrCreate } from '../../common/collections.js';

export interface Entry {
  readonly key: string;
  readonly value: string;
}

/** An entry without a value matches every value. */
interface EntryPattern {
  readonly key: string;
  readonly value?: string | undefined;
}

/** `parts` is a pattern of two or more parts, split at each `*`. The time is linear in the length of the value. */
function matchesWildcard(parts: readonly string[], value: string): boolean {
  const [first = '', last = ''] = [parts[0], parts.at(-1)];
  if (!value.startsWith(first) || !value.endsWith(last)) return false;
  let position = first.length;
  for (const part of parts.slice(1, -1)) {
    const found = value.indexOf(part, position);
    if (found < 0) return false;
    position = found + part.length;
  }
  return position <= value.length - last.length;
}

/** What can follow one key. */
interface Branches<T> {
  readonly byValue: Map<string | undefined, DescriptorTree<T>>;
  readonly wildcards: { readonly parts: readonly string[]; readonly tree: DescriptorTree<T> }[];
}

/**
 * Finds the rule for a descriptor as envoyproxy/ratelimit does. Each entry takes the exact value, else the first
 * wildcard that fits, else the key alone. A choice is never taken back, even if no rule lies behind it.
 */
export class DescriptorTree<T> {
  private rule: T | undefined;
  private readonly byKey = new Map<string, Branches<T>>();

  /** Returns false if the same entries have a rule already. */
  add(patterns: readonly EntryPattern[], rule: T): boolean {
    const leaf = patterns.reduce<DescriptorTree<T>>((tree, pattern) => tree.branchFor(pattern), this);
    if (leaf.rule !== undefined) return false;
    leaf.rule = rule;
    return true;
  }

  find(entries: readonly Entry[]): T | undefined {
    return entries.reduce<DescriptorTree<T> | undefined>((tree, entry) => tree?.follow(entry), this)?.rule;
  }

  private branchFor({ key, value }: EntryPattern): DescriptorTree<T> {
    const { byValue, wildcards } = getOrCreate(this.byKey, key, (): Branches<T> => ({
      byValue: new Map(),
      wildcards: [],
    }));
    return getOrCreate(byValue, value, () => {
      const tree = new DescriptorTree<T>();
      if (value?.includes('*')) wildcards.push({ parts: value.split('*'), tree });
      return tree;
    });
  }

  private follow({ key, value }: Entry): DescriptorTree<T> | undefined {
    const branches = this.byKey.get(key);
    return (
      branches?.byValue.get(value) ??
      branches?.wildcards.find(({ parts }) => matchesWildcard(parts, value))?.tree ??
      branches?.byValue.get(undefined)
    );
  }
}
