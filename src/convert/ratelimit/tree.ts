import type { Findings } from '../findings.js';
import { formatPlace } from '../source.js';
import type { WrittenDescriptor, WrittenLimit } from './file.js';

const DAY = 86_400;
const UNITS = new Map([
  ['SECOND', { seconds: 1, window: '1s' }],
  ['MINUTE', { seconds: 60, window: '1m' }],
  ['HOUR', { seconds: 3600, window: '1h' }],
  ['DAY', { seconds: DAY, window: '1d' }],
  ['WEEK', { seconds: 7 * DAY, window: '7d' }],
  ['MONTH', { seconds: 30 * DAY, window: '30d' }],
  ['YEAR', { seconds: 365 * DAY, window: '365d' }],
]);

export interface TreeNode extends Omit<WrittenDescriptor, 'children'> {
  /** `key_value`, or the key alone. It is all that ratelimit matches on. */
  readonly composite: string;
  /** Undefined unless the node counts. */
  readonly unit: { readonly seconds: number; readonly window: string } | undefined;
  readonly children: Level;
}

/** `*` stands for any text. */
function fits(pattern: string, text: string): boolean {
  const [first = '', ...others] = pattern.split('*');
  const last = others.pop() ?? '';
  let rest = text.startsWith(first) ? text.slice(first.length) : undefined;
  for (const part of others) rest = rest?.includes(part) ? rest.slice(rest.indexOf(part) + part.length) : undefined;
  return rest?.endsWith(last) === true;
}

function mistakeInLimit({ unit, unlimited, name, replaces }: WrittenLimit): string | undefined {
  const hasUnit = UNITS.has(unit.toUpperCase());
  if (unlimited && hasUnit) return 'an unlimited rate_limit must have no unit';
  if (!unlimited && !hasUnit)
    return `the unit must be one of ${[...UNITS.keys()].join(', ').toLowerCase()}, and is "${unit}"`;
  if (replaces.includes('')) return 'each entry of replaces needs a name';
  return replaces.includes(name) ? 'a rate_limit cannot replace itself' : undefined;
}

/** The descriptors at one depth of ratelimit's tree, with its rules for loading and matching them. */
export class Level {
  readonly nodes = new Map<string, TreeNode>();
  private readonly wildcards: TreeNode[] = [];

  add(descriptors: readonly WrittenDescriptor[], findings: Findings): this {
    for (const descriptor of descriptors) {
      const { place, key, value, limit, shareThreshold } = descriptor;
      const composite = value === '' ? key : `${key}_${value}`;
      const earlier = this.nodes.get(composite);
      if (key === '') findings.error(place, 'a descriptor needs a key');
      else if (earlier) findings.error(place, `"${composite}" stands at ${formatPlace(earlier.place)} already`);
      if (shareThreshold && !composite.includes('*')) findings.error(place, 'share_threshold needs a value with a *');
      const mistake = limit && mistakeInLimit(limit);
      if (mistake) findings.error(limit.place, mistake);

      const children = new Level().add(descriptor.children, findings);
      const node = { ...descriptor, composite, unit: UNITS.get(limit?.unit.toUpperCase() ?? ''), children };
      this.nodes.set(composite, node);
      if (composite.includes('*')) this.wildcards.push(node);
    }
    return this;
  }

  match(key: string, value: string): TreeNode | undefined {
    const composite = `${key}_${value}`;
    return (
      this.nodes.get(composite) ?? this.wildcards.find((node) => fits(node.composite, composite)) ?? this.nodes.get(key)
    );
  }
}
