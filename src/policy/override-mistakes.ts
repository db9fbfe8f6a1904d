import { didYouMean } from '../common/suggest.js';
import type { Limit } from '../quota/limit.js';
import { definitionOf } from '../store/algorithms/table.js';

interface Override {
  readonly name: string;
  readonly limit: number;
  readonly burst?: number;
}

export interface OverrideMistake {
  readonly field: keyof Override;
  readonly message: string;
}

export function canBeOverridden({ countsBy }: Limit): boolean {
  return countsBy !== 'other';
}

/**
 * Says why an override could never do what it says. The limits are those of all plans and policies, since a Consumer
 * keeps its overrides when it changes plan.
 */
export function overrideMistake(
  { name, limit, burst }: Override,
  limits: Iterable<Limit>,
): OverrideMistake | undefined {
  const all = [...limits];
  const named = all.filter((each) => each.name === name);
  if (named.length === 0) {
    const names = new Set(all.filter(canBeOverridden).map((each) => each.name));
    return { field: 'name', message: `no limit is named "${name}"${didYouMean(name, names)}` };
  }
  const algorithms = named.filter(canBeOverridden).map(({ algorithm }) => definitionOf(algorithm));
  if (algorithms.length === 0)
    return { field: 'name', message: `the limit "${name}" has a key, and other callers may share its counter` };
  if (burst !== undefined && !algorithms.some(({ options }) => options.includes('burst')))
    return { field: 'burst', message: `the limit "${name}" is no TokenBucket, so it has no burst` };
  const zeroErrors = algorithms.map(({ zeroLimitError }) => zeroLimitError);
  const message = limit === 0 && !zeroErrors.includes(undefined) ? zeroErrors[0] : undefined;
  return message === undefined ? undefined : { field: 'limit', message };
}
