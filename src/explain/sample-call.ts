import type { RateLimitCall } from '../admission/rate-limit/call.js';
import type { SampleCall } from '../config/schema/sample-call.js';

/** Gives the call as the server would read it from Envoy. */
export function toRateLimitCall({ domain, hits, descriptors }: SampleCall): RateLimitCall {
  return {
    domain,
    hits,
    descriptors: descriptors.map(({ entries, hits, refund, override }) => ({
      entries,
      hits,
      isRefund: refund,
      override: override && { limit: override.limit, windowMs: override.window },
    })),
  };
}
