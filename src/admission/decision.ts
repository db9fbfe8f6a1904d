import type { Authenticator } from '../authn/authenticator.js';
import type { Identity } from '../authn/identity.js';
import type { Denial, DenialCode } from '../common/denial.js';
import type { EnforcementAction } from '../config/schema/limit.js';
import type { Demand } from '../quota/demand.js';
import type { Header } from '../quota/headers.js';
import type { Limit } from '../quota/limit.js';
import type { Usage } from '../quota/usage.js';
import type { Policy } from '../policy/policy.js';
import type { SecretValue } from '../policy/secret-header.js';
import type { StrippedQuery } from '../http/query.js';
import type { Request } from '../http/request.js';

/** A validation that did not hold, once for each of its policy's actions. */
export interface Violation {
  readonly policy: string;
  readonly action: EnforcementAction;
  readonly message: string;
}

/** One condition or validation as it was evaluated, for `explain`. */
export interface RuleOutcome {
  readonly policy: string;
  readonly kind: 'condition' | 'validation';
  readonly expression: string;
  /** The expression's value, or the error's message if it failed. */
  readonly result: boolean | string;
}

/** A limit on trial that could not be evaluated, and so was left out. */
export interface LimitFailure {
  /** The most units that this caller could have in use, as far as that could be worked out. */
  readonly capacity: number;
  readonly limit: Limit;
  readonly reason: string;
}

const NONE: readonly never[] = [];
const NO_SECRETS: ReadonlyMap<string, SecretValue> = new Map();

/** The answer to one request, and what each phase found on the way. A phase that was not reached leaves its default. */
export class Decision {
  verdict: 'allow' | 'deny' | 'respond' = 'deny';
  status = 403;
  /** The headers for the client. On `allow` they are added to the upstream's answer. */
  headers: Header[] = [];
  body = '';
  /** A header that is set from a secret has a placeholder here, so this list is safe to show. */
  upstreamHeaders: readonly Header[] = NONE;
  secretHeaders = NO_SECRETS;
  removedHeaders: readonly string[] = NONE;
  /** The target for the upstream, if a credential was taken out of its query. */
  strippedQuery: StrippedQuery | undefined;
  denial: Denial | undefined;
  /** The policy whose `denial` words a refusal of this request. */
  denialPolicy: Policy | undefined;
  /** The settlement ticket. Envoy's access log brings it back once the upstream has answered. */
  ticket: string | undefined;
  /** Names the seats that the request holds. Envoy's access log brings it back to renew and to free them. */
  seatTicket: string | undefined;

  request: Request | undefined;
  policies: readonly Policy[] = NONE;
  /** The authenticators that the policies accept. */
  candidates: readonly Authenticator[] = NONE;
  requiredScopes: readonly string[] = NONE;
  /** The authenticator that judged the request, even if it refused. */
  authenticator: string | undefined;
  identity: Identity | undefined;
  plan: string | undefined;
  violations: readonly Violation[] = NONE;
  annotations: Record<string, string> | undefined;
  demands: readonly Demand[] = NONE;
  usages: readonly Usage[] = NONE;
  failedLimits: readonly LimitFailure[] = NONE;
  /** The demands for which the store gave no answer. */
  unanswered: readonly Demand[] = NONE;
  /** The conditions and validations that were evaluated. They are recorded only with `CheckOptions.trace`. */
  rules: RuleOutcome[] | undefined;

  get code(): DenialCode | 'ok' {
    return this.denial?.code ?? 'ok';
  }

  /** Gives the upstream's headers with their secrets. Only the answer to Envoy may hold these. */
  revealUpstreamHeaders(): readonly Header[] {
    const { upstreamHeaders, secretHeaders } = this;
    if (secretHeaders.size === 0) return upstreamHeaders;
    return upstreamHeaders.map(([name, value]) => [name, secretHeaders.get(name)?.reveal() ?? value]);
  }
}
