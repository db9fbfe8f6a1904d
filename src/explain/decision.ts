import type { Identity } from '../authn/identity.js';
import { formatDuration } from '../common/duration.js';
import { isJsonList, isJsonObject, type Json } from '../common/json.js';
import { joinedHeaders } from '../http/joined-headers.js';
import type { Demand } from '../quota/demand.js';
import type { SizeSource } from '../quota/size.js';
import type { LimitResult, Usage } from '../quota/usage.js';
import type { Decision, LimitFailure, RuleOutcome, Violation } from '../admission/decision.js';
import { describePolicies, type PolicyOutcome } from './policies.js';
import { withoutCredentials } from './redact.js';
import type { Snapshot } from '../policy/snapshot.js';

export interface CounterOutcome extends Record<'cost' | 'limit' | 'used' | 'remaining' | 'resetSeconds', number> {
  readonly owner: string;
  readonly name: string;
  readonly algorithm: string;
  readonly window: string;
  readonly result: LimitResult;
  /** What gave `limit` for this caller. It is absent if that is the limit's own size. */
  readonly sizedBy?: SizeSource;
}

export interface IdentityOutcome {
  readonly id: string | null;
  readonly consumer?: string;
  readonly key?: { readonly id: string; readonly name?: string };
  readonly scopes: readonly string[];
  readonly claims: unknown;
}

/** A decision as plain JSON. The fields of a phase that the request did not reach are absent or empty. */
export interface Explanation {
  readonly request?: Record<'method' | 'host' | 'path' | 'address', string>;
  readonly policies: readonly PolicyOutcome[];
  readonly authenticator?: string;
  readonly identity?: IdentityOutcome;
  readonly plan?: string;
  readonly rules: readonly RuleOutcome[];
  readonly violations: readonly Violation[];
  readonly annotations: Record<string, string>;
  readonly counters: readonly CounterOutcome[];
  /** Limits on trial that could not be evaluated. */
  readonly failedLimits: readonly Record<'owner' | 'name' | 'action' | 'reason', string>[];
  readonly answer: {
    readonly verdict: Decision['verdict'];
    readonly status: number;
    readonly code: string;
    /** What the client is told. */
    readonly detail?: string;
    /** What only the operator is told. */
    readonly reason?: string;
    /** The policy whose `denial` applies to the refusal. */
    readonly shapedBy?: string;
    readonly headers: Record<string, string>;
    readonly body: string;
    readonly upstreamHeaders: Record<string, string>;
    readonly removedHeaders: readonly string[];
    /** The query parameters that are kept from the upstream. It is absent if there are none. */
    readonly removedQuery?: readonly string[];
  };
  readonly notes: readonly string[];
}

/** An integer that a double cannot hold becomes text, and so keeps its digits. */
function plain(value: Json): unknown {
  if (typeof value === 'bigint') return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
  if (isJsonList(value)) return value.map(plain);
  return isJsonObject(value) ? Object.fromEntries(Array.from(value, ([name, field]) => [name, plain(field)])) : value;
}

function describeIdentity({ id, consumer, key, scopes, claims }: Identity): IdentityOutcome {
  return { id, consumer: consumer?.id, key: key && { id: key.id, name: key.name }, scopes, claims: plain(claims) };
}

export function describeCounter(
  { limit, counter, cost, used, remaining, resetAtMs, nowMs, result }: Usage,
  sizedBy?: SizeSource,
): CounterOutcome {
  const { owner, name, algorithm, window } = limit;
  return {
    owner,
    name,
    algorithm,
    window: typeof window === 'number' ? formatDuration(window) : window,
    limit: counter.capacity,
    cost,
    used,
    remaining,
    resetSeconds: Math.max(0, Math.ceil((resetAtMs - nowMs) / 1000)),
    result,
    sizedBy,
  };
}

export function describeFailedLimit({ limit, reason }: LimitFailure): Explanation['failedLimits'][number] {
  return { owner: limit.owner, name: limit.name, action: limit.action, reason };
}

export function describeUnanswered({ limit }: Demand): string {
  return `the store gave no answer for ${limit.owner} ${limit.name}: onStoreFailure is ${limit.onStoreFailure}`;
}

/** Describes a decision, which must have been made with `trace: true`. */
export function describeDecision(decision: Decision, snapshot: Snapshot): Explanation {
  const { request, identity, denial, verdict, status, code, body, removedHeaders } = decision;
  const explanation: Explanation = {
    request: request && {
      method: request.method,
      host: request.host,
      path: request.path.text,
      address: request.address,
    },
    policies: describePolicies(decision, snapshot.policies),
    authenticator: decision.authenticator,
    identity: identity && describeIdentity(identity),
    plan: decision.plan,
    rules: decision.rules ?? [],
    violations: decision.violations,
    annotations: decision.annotations ?? {},
    counters: decision.usages.map((usage) =>
      describeCounter(usage, decision.demands.find(({ limit }) => limit === usage.limit)?.sizedBy),
    ),
    failedLimits: decision.failedLimits.map(describeFailedLimit),
    answer: {
      verdict,
      status,
      code,
      detail: denial?.detail,
      reason: denial?.reason,
      shapedBy: denial && decision.denialPolicy?.name,
      headers: Object.fromEntries(joinedHeaders(decision.headers)),
      body,
      upstreamHeaders: Object.fromEntries(decision.upstreamHeaders),
      removedHeaders,
      removedQuery: decision.strippedQuery?.removed,
    },
    notes: decision.unanswered.map(describeUnanswered),
  };
  return withoutCredentials(explanation, request, snapshot);
}
