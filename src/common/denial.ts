/** Every code that a denial can carry, with its usual HTTP status. */
export const DENIAL_STATUS = {
  invalid_request: 400,
  ambiguous_path: 400,
  token_lifetime_too_long: 400,
  missing_credentials: 401,
  missing_scheme: 401,
  invalid_token: 401,
  token_expired: 401,
  token_revoked: 401,
  token_replayed: 401,
  invalid_dpop_proof: 401,
  no_policy: 403,
  consumer_suspended: 403,
  unknown_plan: 403,
  insufficient_scope: 403,
  validation_failed: 403,
  body_too_large: 413,
  quota_exceeded: 429,
  cost_exceeds_limit: 429,
  policy_error: 500,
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
