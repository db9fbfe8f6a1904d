import { itemAt } from '../common/collections.js';
import { matchGlob, parseGlob, type Glob } from './glob.js';

export interface HostPattern {
  /** The whole name, or what follows the last label that has a wildcard: `.example.com` for `api-*.example.com`. */
  readonly ending: string;
  /** The labels before `ending`, from right to left. */
  readonly labels: readonly Glob[];
  /** Whether more labels may come in front. A `*` at the very start takes dots too, as it does in Envoy and Istio. */
  readonly isOpen: boolean;
}

export function compileHostPattern(source: string): HostPattern {
  const name = source.toLowerCase().replace(/\.$/, '');
  if (!name.includes('*')) return { ending: name, labels: [], isOpen: false };
  const dot = name.indexOf('.', name.lastIndexOf('*'));
  const labels = name.slice(0, dot).split('.').reverse().map(parseGlob);
  return { ending: name.slice(dot), labels, isOpen: name.startsWith('*') };
}

export function matchesHost({ ending, labels, isOpen }: HostPattern, host: string): boolean {
  if (labels.length === 0) return host === ending;
  if (!host.endsWith(ending)) return false;
  const given = host.slice(0, -ending.length).split('.').reverse();
  if (isOpen ? given.length < labels.length : given.length !== labels.length) return false;
  return labels.every((label, i) => matchGlob(label, itemAt(given, i)) !== undefined);
}
