import { ExpressionError, type Scope } from '../cel/expression.js';
import type { Consumer } from '../consumers/consumer.js';
import { definitionOf } from '../store/algorithms/table.js';
import type { Limit } from './limit.js';

/** The numbers of a limit that can differ between callers. */
export type Size = Pick<Limit, 'limit' | 'capacity'>;

export type SizeSource = 'override' | 'limitExpression';

export interface SizeInForce extends Size {
  /** The source is absent if the size is the limit's own. */
  readonly source?: SizeSource;
}

export function resized(limit: Limit, source: SizeSource, size: number, burst = limit.burst): SizeInForce {
  const { options, zeroLimitError } = definitionOf(limit.algorithm);
  // A bucket cannot refill at a rate of 0, so it is given no room instead.
  if (size === 0 && zeroLimitError !== undefined) return { limit: 1, capacity: 0, source };
  return { limit: size, capacity: options.includes('burst') ? (burst ?? size) : size, source };
}

function countsByConsumer({ countsBy }: Limit, consumer: Consumer, scope: Scope): boolean {
  // A token's subject can be a member of the Consumer, and the same person may call for other Consumers too.
  return countsBy === 'identity.id' ? scope.resolve('identity', 'id') === consumer.id : countsBy !== 'other';
}

/** Returns the size from the consumer's override, else from the limit's expression, else the limit's own. */
export function sizeInForce(
  limit: Limit,
  consumer: Consumer | undefined,
  scope: Scope,
  nowMs: number,
): SizeInForce | ExpressionError {
  if (consumer !== undefined) {
    for (const { name, limit: size, burst, expiresAtMs } of consumer.overrides)
      if (name === limit.name && nowMs < expiresAtMs && countsByConsumer(limit, consumer, scope))
        return resized(limit, 'override', size, burst);
  }
  const size = limit.limitExpression?.evaluate(scope) ?? null;
  if (size instanceof ExpressionError) return size;
  return size === null ? limit : resized(limit, 'limitExpression', size);
}
