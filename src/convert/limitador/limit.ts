import type { Place } from '../source.js';
import type { Parsed } from './syntax.js';

export interface PeerExpression extends Parsed {
  readonly place: Place;
}

/** A limit as Limitador holds it. Conditions and variables are sets there, so they are sorted and have no repeats. */
export interface PeerLimit {
  readonly place: Place;
  readonly namespace: string;
  readonly id: string | undefined;
  readonly name: string | undefined;
  readonly maxValue: bigint;
  readonly seconds: bigint;
  readonly conditions: readonly PeerExpression[];
  readonly variables: readonly PeerExpression[];
}

export function sourcesOf(expressions: readonly PeerExpression[]): string[] {
  return expressions.map(({ source }) => source);
}

/** Limitador takes two limits for the same if this is equal, whatever their names and sizes. */
export function identityOf({ namespace, seconds, conditions, variables }: PeerLimit): string {
  return JSON.stringify([namespace, String(seconds), sourcesOf(conditions), sourcesOf(variables)]);
}
