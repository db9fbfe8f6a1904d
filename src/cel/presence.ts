import { celFunc, CelScalar, isCelMap, type CelFunc } from '@bufbuild/cel';
import { ExpressionError } from './expression.js';
import { NOT_A_MAP, type NotAMapError } from './not-a-map.js';

const { BOOL, DYN, STRING } = CelScalar;

/** The function that `instrument` puts in place of `has()`. No source text can spell its name. */
export const HAS = '@has';

// Evaluation is synchronous and never nests, so all evaluations can share this state.
let origins: Set<string> | undefined;
let metFailures: NotAMapError[] | undefined;
let takesNonMapsAsEmpty = false;

export function resetPresence(nonMapsAsEmpty: boolean): void {
  origins = undefined;
  metFailures = undefined;
  takesNonMapsAsEmpty = nonMapsAsEmpty;
}

/**
 * Says where each value came from that `has()` found not to be a map in this evaluation. Each entry is a list of
 * `variable.field` names, separated by spaces. The result cannot tell this, since the library keeps only one of several
 * errors.
 */
export function originsOfNonMaps(): ReadonlySet<string> | undefined {
  return origins;
}

/** The failures of earlier expressions that this evaluation read from a `FieldMap` inside another value. */
export function failuresInValues(): readonly NotAMapError[] {
  return metFailures ?? [];
}

/** Reads a field whose expression failed with a `NotAMapError`. It throws, unless non-maps now count as empty. */
export function readFailedField(failure: NotAMapError): unknown {
  if (takesNonMapsAsEmpty && !(failure.resultIfAbsent instanceof ExpressionError)) return failure.resultIfAbsent;
  if (!metFailures?.includes(failure)) (metFailures ??= []).push(failure);
  throw new Error(failure.message);
}

/** Implements `has()`. A null field counts as absent, as in a Kubernetes object; `in` tells the two apart. */
export const hasFunction: CelFunc = celFunc(HAS, [DYN, STRING, STRING], BOOL, (map, key, origin) => {
  if (isCelMap(map)) return (map.get(key) ?? null) !== null;
  if (takesNonMapsAsEmpty) return false;
  (origins ??= new Set()).add(origin);
  throw new Error(NOT_A_MAP);
});
