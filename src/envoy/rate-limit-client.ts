import { Metadata, status as GrpcStatus, type ServiceError } from '@grpc/grpc-js';
import type { SampleCall } from '../config/schema/sample-call.js';
import type { StatusOutcome } from '../explain/call.js';
import {
  RateLimitResponse_Code as Code,
  RateLimitResponse_RateLimit_Unit as Unit,
  RateLimitServiceClient,
  type RateLimitDescriptor_RateLimitOverride,
  type RateLimitRequest,
  type RateLimitResponse_DescriptorStatus,
} from '../gen/rate_limit.js';
import { causeOf, channelOf, type CheckTarget } from './client-channel.js';

const UNIT_SECONDS = [
  [Unit.DAY, 86_400],
  [Unit.HOUR, 3600],
  [Unit.MINUTE, 60],
] as const;

/** The answer to a rate-limit call, as Envoy gets it. */
export interface CallAnswer {
  readonly code: 'OK' | 'OVER_LIMIT';
  readonly statuses: readonly StatusOutcome[];
}

function toOverride(requestsPerUnit: number, seconds: number): RateLimitDescriptor_RateLimitOverride {
  const [unit, length] = UNIT_SECONDS.find(([, length]) => seconds % length === 0) ?? [Unit.SECOND, 1];
  return { requestsPerUnit, unit, unitMultiplier: seconds / length };
}

function toRequest({ domain, hits, descriptors }: SampleCall): RateLimitRequest {
  return {
    domain,
    hitsAddend: hits,
    descriptors: descriptors.map(({ entries, hits, refund, override }) => ({
      entries,
      hitsAddend: hits === undefined ? undefined : BigInt(hits),
      isNegativeHits: refund,
      limit: override && toOverride(override.limit, override.window / 1000),
    })),
  };
}

function toStatus(status: RateLimitResponse_DescriptorStatus): StatusOutcome {
  const { code, currentLimit, limitRemaining: remaining, durationUntilReset } = status;
  const over = code === Code.OVER_LIMIT;
  if (currentLimit === undefined) return { over, unlimited: remaining > 0 };
  const resetSeconds = Number(durationUntilReset?.seconds ?? 0);
  return { over, unlimited: false, limit: currentLimit.requestsPerUnit, remaining, resetSeconds };
}

function describeError(error: ServiceError, target: CheckTarget): string {
  // Only a server sets headers, so an error without any arose on the way to it.
  if (Object.keys(error.metadata.getMap()).length === 0)
    return `no answer from ${target.address}: ${causeOf(error, target)}`;
  return `${target.address} could not decide: ${GrpcStatus[error.code]}: ${error.details}`;
}

/** Sends one real `ShouldRateLimit`. If no verdict comes, it rejects with a message for the user. */
export function sendCall(call: SampleCall, target: CheckTarget): Promise<CallAnswer> {
  return new Promise((resolve, reject) => {
    const client = new RateLimitServiceClient(...channelOf(target));
    const deadline = Date.now() + target.timeoutMs;
    client.shouldRateLimit(toRequest(call), new Metadata(), { deadline }, (error, response) => {
      client.close();
      if (error) return reject(new Error(describeError(error, target)));
      const code = response.overallCode === Code.OK ? 'OK' : 'OVER_LIMIT';
      resolve({ code, statuses: response.statuses.map(toStatus) });
    });
  });
}
