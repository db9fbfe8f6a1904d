import { didYouMean } from '../common/suggest.js';
import type { Resource, Resources } from '../config/resources.js';
import { valueAt } from '../config/schema/walk.js';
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

/** The parts of a snapshot against which overrides are checked. */
interface Configuration {
  readonly limits: ReadonlyMap<string, Limit>;
  readonly resources: Resources;
}

/** Whether a plan or policy that is too broken to compile has a limit of this name. */
export function isNameOfBrokenLimit(name: string, { limits, resources }: Configuration): boolean {
  const isAmong = (rawLimits: unknown): boolean =>
    Array.isArray(rawLimits) && rawLimits.some((rawLimit) => valueAt(rawLimit, ['name']) === name);
  return (
    [...resources.Plan.values()].some(
      (plan) => isAmong(valueAt(plan.rawSpec, ['limits'])) && !limits.has(`plan/${plan.name}/${name}`),
    ) ||
    [...resources.AdmissionPolicy.values()].some(
      (policy) => isAmong(valueAt(policy.rawSpec, ['quota', 'limits'])) && !limits.has(`policy/${policy.name}/${name}`),
    )
  );
}

/**
 * Call this after the Consumer is compiled. Such a mistake is then reported but refuses none of its requests, so that
 * removing a limit from a cluster does not lock out the customers who had an override of it.
 */
export function reportOverrideMistakes({ spec, context }: Resource<'Consumer'>, configuration: Configuration): void {
  spec?.overrides?.forEach((override, i) => {
    const { name } = override;
    const mistake = overrideMistake(override, configuration.limits.values());
    if (mistake === undefined || isNameOfBrokenLimit(name, configuration)) return;
    const isMissing = ![...configuration.limits.values()].some((limit) => limit.name === name);
    context.at('overrides', i, mistake.field).report(mistake.message, isMissing ? { missingName: name } : undefined);
  });
}
