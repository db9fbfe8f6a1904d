import type { Entry } from '../../policy/domains/descriptor-tree.js';
import type { DescriptorRule, Domain } from '../../policy/domains/domain.js';
import type { Demand } from '../../quota/demand.js';
import type { Limit } from '../../quota/limit.js';
import type { Usage } from '../../quota/usage.js';
import type { LimitFailure } from '../decision.js';

export interface Descriptor {
  readonly entries: readonly Entry[];
  /** The descriptor's own `hits_addend`. It may report units that are spent already, so it is counted in any case. */
  readonly hits?: number | undefined;
  /** The hits are to be given back. */
  readonly isRefund?: boolean | undefined;
  /** A size and a window that Envoy sends in place of the rule's. */
  readonly override?: { readonly limit: number; readonly windowMs: number } | undefined;
}

/** Envoy's largest request headers take 8 MB, but a call near this size is an attack or a mistake. */
export const MAX_CALL_BYTES = 1024 * 1024;

/** One question from Envoy's rate-limit filter. */
export interface RateLimitCall {
  readonly domain: string;
  readonly descriptors: readonly Descriptor[];
  /** What the call costs, at least 1. */
  readonly hits: number;
  /** The message was too large to read, so only its domain is known. */
  readonly isUnread?: boolean;
}

/**
 * How a call can end, and the answer that Envoy gets. Envoy lets a request pass after an RPC error unless it is told
 * otherwise, so whatever a client could bring about is `OVER_LIMIT`.
 */
export const RATE_LIMIT_CODES = {
  ok: 'OK',
  unknown_domain: 'OK',
  over_limit: 'OVER_LIMIT',
  policy_error: 'OVER_LIMIT',
  too_large: 'OVER_LIMIT',
  invalid: 'INVALID_ARGUMENT',
  unavailable: 'UNAVAILABLE',
} as const;
export type RateLimitResult = keyof typeof RATE_LIMIT_CODES;

export interface DescriptorStatus {
  /** The rule that the descriptor matched, even if another rule replaced it. */
  readonly rule: DescriptorRule | undefined;
  readonly isUnlimited: boolean;
  readonly isOver: boolean;
  /** The tightest of the limits that clients may see. */
  readonly shown: Usage | undefined;
}

export interface Refund {
  readonly limit: Limit;
  readonly units: number;
}

export interface RateLimitAnswer {
  readonly result: RateLimitResult;
  /** Why the call could not be decided. It never quotes the call. */
  readonly reason: string | undefined;
  readonly domain: Domain | undefined;
  /** There is one for each descriptor, or none if the call could not be decided. */
  readonly statuses: readonly DescriptorStatus[];
  readonly usages: readonly Usage[];
  readonly refunds: readonly Refund[];
  /** The demands for which the store gave no answer. */
  readonly unanswered: readonly Demand[];
  /** The limits on trial that could not be evaluated. */
  readonly failedLimits: readonly LimitFailure[];
}

/** The answer to a call for which no limit was asked. */
export function undecided(result: RateLimitResult, reason: string | undefined, domain?: Domain): RateLimitAnswer {
  return { result, reason, domain, statuses: [], usages: [], refunds: [], unanswered: [], failedLimits: [] };
}
