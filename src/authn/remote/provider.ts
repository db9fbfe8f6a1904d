import type { Denial } from '../../common/denial.js';
import type { Json, JsonObject } from '../../common/json.js';
import type { Credential } from '../credential.js';
import type { Validity } from '../jwt/registered-claims.js';

/** A call is `shed` if it was not made, because of the bounds on calls. */
export const PROVIDER_CALL_RESULTS = ['accepted', 'refused', 'error', 'shed'] as const;
export type ProviderCallResult = (typeof PROVIDER_CALL_RESULTS)[number];

/** What one remote kind adds to `RemoteAuthenticator`: how to ask about a token, and how to judge the answer. */
export interface Provider {
  /** Names the provider in messages, such as "the introspection endpoint". */
  readonly label: string;
  /** Refuses, without a call, a credential that cannot be one of the provider's tokens. */
  screen?(credential: Credential): Denial | undefined;
  /**
   * Returns the token's claims, or a denial if the provider refuses the token. It throws if there is no usable answer,
   * and must end by a deadline of its own. The error's message is logged.
   */
  ask(token: string): Promise<JsonObject | Denial>;
  /** Checks the claims of an answer or a stand-in, and says when they are valid. */
  check(claims: JsonObject, nowMs: number): Validity | Denial;
  /** Returns claims that pass `check`, for those that a stand-in leaves out. */
  standInClaims(nowMs: number, given: Readonly<Record<string, unknown>>): Record<string, unknown>;
  /** Finds the subject, unless the Authenticator has `subject`. The default is the `sub` claim. */
  subjectIn?(claims: JsonObject): Json | undefined;
  /** Names the token in revocations. The default is `opaqueFingerprint`. */
  fingerprint?(credential: Credential): string;
}

export function opaqueFingerprint({ sha256 }: Credential): string {
  return Buffer.from(sha256, 'hex').toString('base64url');
}
