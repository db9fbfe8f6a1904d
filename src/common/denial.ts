/** Every code that a denial can carry, with its usual HTTP status. `npm run reference` prints the comments. */
export const DENIAL_STATUS = {
  /**
   * The method, host or URL is malformed, or the request carries more than one credential. Or the decision needs the
   * body, and the body cannot be read or is not an object where `has()` needs one.
   */
  invalid_request: 400,
  /** The path has a dot segment such as `..`, or servers could read it in ways that match different policies. */
  ambiguous_path: 400,
  /** The token's `exp` is more than `maxLifetime` after its `iat`. */
  token_lifetime_too_long: 400,
  /** There is no credential in any place that the route's Authenticators read. */
  missing_credentials: 401,
  /** The header with the credential lacks its scheme, such as `Bearer`. */
  missing_scheme: 401,
  /** The token has a bad signature, form or claim, the API key is unknown, or the credential is too large. */
  invalid_token: 401,
  /** The token or the API key has expired. */
  token_expired: 401,
  /** The token was revoked, by itself or with all the tokens of its subject. */
  token_revoked: 401,
  /** A single-use token was sent a second time. */
  token_replayed: 401,
  /** The token's DPoP proof is missing, wrong or already used. */
  invalid_dpop_proof: 401,
  /** No matching policy lists `authenticators`, or the lists of the matching policies have none in common. */
  no_policy: 403,
  /** The Consumer is suspended. */
  consumer_suspended: 403,
  /** The Consumer or the Authenticator's `plan` gives no Plan that exists, and there is no `defaultPlan`. */
  unknown_plan: 403,
  /** The credential lacks a scope that a policy lists in `requiredScopes`. */
  insufficient_scope: 403,
  /** A rule in a policy's `validations` is false. The rule may set another status. */
  validation_failed: 403,
  /** An expression reads a body that Envoy cut short, or that is over 1 MB once it is decompressed. */
  body_too_large: 413,
  /** A limit is used up. `Retry-After` says when this request would pass. */
  quota_exceeded: 429,
  /** The request costs more than a limit can ever hold, so there is no `Retry-After`. */
  cost_exceeds_limit: 429,
  /** An expression failed, or the request needs a broken resource. The log and `tollgate explain` say which. */
  policy_error: 500,
  /**
   * The decision needs Redis, a key server or a token's provider, and that is down or busy. Or the replica is
   * overloaded, or has not loaded its custom resources yet.
   */
  unavailable: 503,
} as const;

export type DenialCode = keyof typeof DENIAL_STATUS;

/** A refusal. It is returned, never thrown. */
export class Denial {
  constructor(
    readonly code: DenialCode,
    /** The message for the client. */
    readonly detail: string,
    /** The cause, for the operator's log and `explain`. The client never sees it. */
    readonly reason?: string,
    readonly status: number = DENIAL_STATUS[code],
  ) {}
}

export function policyError(reason: string): Denial {
  return new Denial('policy_error', 'a policy could not be evaluated for this request', reason);
}

export function unavailable(reason: string): Denial {
  return new Denial('unavailable', 'the request cannot be checked at the moment; try again', reason);
}
