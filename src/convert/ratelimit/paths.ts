import { UserError } from '../../common/errors.js';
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
  return [...positions].map((at) => pattern.slice(at));
}

/**
 * ratelimit joins key and value with `_` before it matches, so `user` with the value `*` also takes the key `user_id`.
 * That is kept for every key that the level names: such a node gets a branch under each key that can reach it.
 */
function branchesOf(level: Level): Branch[] {
  const nodes = [...level.nodes.values()];
  const keys = [...new Set(nodes.map(({ key }) => key))];
  const branches = new Map<string, Branch>();
  const add = (key: string, value: string | undefined, node: TreeNode | undefined): void => {
    const id = JSON.stringify([key, value]);
    if (node && !branches.has(id)) branches.set(id, { key, value, node });
  };
  for (const node of nodes) {
    for (const key of keys) {
      if (node.composite === key) add(key, undefined, node);
      for (const value of remainders(node.composite, `${key}_`))
        if (value !== '') add(key, value, value.includes('*') ? node : level.match(key, value));
    }
  }
  return [...branches.values()];
}

/** Lists the paths that need a rule, in the order of the file. A bare leaf needs one to shield it from a wildcard. */
export function pathsOf(root: Level): Path[] {
  const paths: Path[] = [];
  const visit = (level: Level, above: Path): void => {
    for (const branch of branchesOf(level)) {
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
