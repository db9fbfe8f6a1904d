import { UserError } from '../../common/errors.js';
import type { Findings } from '../findings.js';
import type { Level, TreeNode } from './tree.js';

const MAX_PATHS = 100_000;

/** A key and a value as Tollgate matches them, and the node that ratelimit takes for them. */
export interface Branch {
  readonly key: string;
  readonly value: string | undefined;
  readonly node: TreeNode;
}

/** The way from the root of the tree to one node. */
export type Path = readonly Branch[];

/** Gives the patterns of which a text must fit one, for `prefix` and that text together to fit `pattern`. */
function remainders(pattern: string, prefix: string): string[] {
  const star = pattern.indexOf('*');
  if (star < 0 || star >= prefix.length) return pattern.startsWith(prefix) ? [pattern.slice(prefix.length)] : [];
  if (!prefix.startsWith(pattern.slice(0, star))) return [];
  let positions = new Set([0]);
  for (const character of prefix.split('')) {
    // A set's iterator also visits what is added meanwhile, so this skips any run of stars.
    for (const at of positions) if (pattern[at] === '*') positions.add(at + 1);
    const after = (at: number): number[] => (pattern[at] === '*' ? [at] : pattern[at] === character ? [at + 1] : []);
    positions = new Set([...positions].flatMap(after));
  }
  for (const at of positions) if (pattern[at] === '*') positions.add(at + 1);
  // What starts at the furthest star covers all that starts before it, and what starts just behind it.
  const furthest = Math.max(...[...positions].filter((at) => pattern[at] === '*'));
  return [...positions].filter((at) => at === furthest || at > furthest + 1).map((at) => pattern.slice(at));
}

/**
 * ratelimit joins key and value with `_` before it matches, so `user` with the value `*` also takes the key `user_id`.
 * That is kept for every key that the level names: such a node gets a branch under each key that can reach it.
 */
function branchesOf(level: Level, findings: Findings): Branch[] {
  const nodes = [...level.nodes.values()];
  const keys = [...new Set(nodes.map(({ key }) => key))];
  const branches = new Map<string, Branch>();
  const add = (key: string, value: string | undefined, node: TreeNode | undefined): void => {
    const id = JSON.stringify([key, value]);
    if (node && !branches.has(id)) branches.set(id, { key, value, node });
  };
  for (const node of nodes) {
    if (node.key.includes('*'))
      findings.loosens(node.place, `the * in the key "${node.key}" is not kept; write a descriptor for each key`);
    for (const key of keys) {
      if (node.composite === key) add(key, undefined, node);
      const values = remainders(node.composite, `${key}_`).filter((value) => value !== '');
      for (const value of values) add(key, value, value.includes('*') ? node : level.match(key, value));
      if (node.shareThreshold && values.length > 1)
        findings.loosens(
          node.place,
          `this also takes the key "${key}", where its one counter becomes ${values.length}`,
        );
    }
  }
  return [...branches.values()];
}

/** Lists the paths that need a rule, in the order of the file. A bare leaf needs one to shield it from a wildcard. */
export function pathsOf(root: Level, findings: Findings): Path[] {
  const paths: Path[] = [];
  const visit = (level: Level, above: Path): void => {
    for (const branch of branchesOf(level, findings)) {
      const { limit, children } = branch.node;
      const path = [...above, branch];
      if (limit || children.nodes.size === 0) paths.push(path);
      if (paths.length > MAX_PATHS) throw new UserError(`a domain would have more than ${MAX_PATHS} rules`);
      visit(children, path);
    }
  };
  visit(root, []);
  return paths;
}
