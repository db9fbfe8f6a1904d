import { celFunc, CelScalar, isCelMap, type CelFunc } from '@bufbuild/cel';
import { ExpressionError } from './expression.js';
import { NOT_A_MAP, type NotAMapError } from './not-a-map.js';

const { BOOL, DYN, STRING } = CelScalar;

/** What `instrument` puts in the place of `has()`. No source text can name it. */
export const HAS = '@has';

/** A scope that has a request. */
export interface BodyAware {
  /** Whether a `variable.field` is the JSON body, or is worked out from it. */
  holdsBody(name: string): boolean;
}

// Evaluation is synchronous and never nests, so one record serves all.
let origins: Set<string> | undefined;
let metFailures: NotAMapError[] | undefined;
let takesNonMapsAsEmpty = false;

export function resetPresence(nonMapsAsEmpty: boolean): void {
  origins = undefined;
  metFailures = undefined;
  takesNonMapsAsEmpty = nonMapsAsEmpty;
}

/**
 * If `has()` met something other than a map in this evaluation, where each such value came from: the `variable.field`
 * names, with spaces between them. The result cannot tell this, since the library keeps only one message of several errors.
 */
export function originsOfNonMaps(): ReadonlySet<string> | undefined {
  return origins;
}

/** The failures of earlier expressions that this evaluation met inside a value, such as a copy of `variables`. */
export function failuresInValues(): readonly NotAMapError[] {
  return metFailures ?? [];
}

/** Reads a field that failed on `has()`: it fails again, unless what is not a map counts as empty. */
export function readFailedField(failure: NotAMapError): unknown {
  if (takesNonMapsAsEmpty && !(failure.resultIfAbsent instanceof ExpressionError)) return failure.resultIfAbsent;
  if (!metFailures?.includes(failure)) (metFailures ??= []).push(failure);
  throw new Error(failure.message);
}

/** A null field counts as absent, as in a Kubernetes object. `in` tells the two apart. */
export const hasFunction: CelFunc = celFunc(HAS, [DYN, STRING, STRING], BOOL, (map, key, origin) => {
  if (isCelMap(map)) return (map.get(key) ?? null) !== null;
  if (takesNonMapsAsEmpty) return false;
  (origins ??= new Set()).add(origin);
  throw new Error(NOT_A_MAP);
});
