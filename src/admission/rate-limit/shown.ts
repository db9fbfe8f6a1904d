import type { Usage } from '../../quota/usage.js';

/** The numbers of a descriptor's status, from which Envoy writes its headers. */
export interface ShownNumbers {
  readonly limit: number;
  readonly remaining: number;
  readonly resetSeconds: number;
}

export function shownNumbers({ counter, result, remaining, retryAtMs, resetAtMs, nowMs }: Usage): ShownNumbers {
  const isRefused = result === 'denied';
  const waitMs = Math.max(0, ((isRefused && retryAtMs) || resetAtMs) - nowMs);
  return {
    limit: counter.capacity,
    // Envoy shows the status with the least remaining, which must be the one that the call did not fit.
    remaining: result === 'allowed' ? remaining : 0,
    // An empty counter that refuses will never take the call, and a wait of 0 would invite a retry at once.
    resetSeconds: Math.ceil((isRefused && waitMs === 0 ? counter.windowMs : waitMs) / 1000),
  };
}
