import type { DescriptorRuleSpec } from '../../config/schema/rate-limit-domain.js';
import { DescriptorTree, type Entry } from './descriptor-tree.js';

export type RulePath = DescriptorRuleSpec['entries'];

/** Writes entries as `plan=free, user`, where a key that stands alone matches every value. */
export function formatEntries(entries: readonly { key: string; value?: string | undefined }[]): string {
  return entries.map(({ key, value }) => (value === undefined ? key : `${key}=${value}`)).join(', ');
}

/** Holds every beginning of a domain's rules, in order to say how far a descriptor gets. */
export class RulePaths {
  private readonly tree = new DescriptorTree<RulePath>();

  constructor(rules: readonly DescriptorRuleSpec[]) {
    for (const { entries } of rules) {
      for (let length = 1; length <= entries.length; length++) {
        const path = entries.slice(0, length);
        this.tree.add(path, path);
      }
    }
  }

  /** Gives the patterns that the first entries match, up to the first entry that matches none. */
  follow(entries: readonly Entry[]): RulePath {
    let reached: RulePath = [];
    for (let length = 1; length <= entries.length; length++) {
      const path = this.tree.find(entries.slice(0, length));
      if (path === undefined) break;
      reached = path;
    }
    return reached;
  }
}
