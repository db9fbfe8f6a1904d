import type { AlgorithmDefinition, Stored } from './algorithm.js';
import { concurrency } from './concurrency.js';
import { fixedWindow } from './fixed-window.js';
import { slidingWindow } from './sliding-window.js';
import { tokenBucket } from './token-bucket.js';

/** The keys are the values of a limit's `algorithm` field. Counter ids and tickets hold them, so they never change. */
const TABLE = {
  SlidingWindow: slidingWindow,
  TokenBucket: tokenBucket,
  FixedWindow: fixedWindow,
  Concurrency: concurrency,
};

export type Algorithm = keyof typeof TABLE;
export const ALL_ALGORITHMS = Object.keys(TABLE) as readonly Algorithm[];
/** The algorithms that count units over a window, and so share one contract. The others lease seats. */
export const ALGORITHMS = ALL_ALGORITHMS.filter((name) => !TABLE[name].options.includes('lease'));

export function definitionOf(algorithm: Algorithm): AlgorithmDefinition<Stored> {
  // The cast is safe: a counter's id includes its algorithm, so an algorithm is only given state that it stored itself.
  return TABLE[algorithm] as unknown as AlgorithmDefinition<Stored>;
}
