import { Denial } from '../../common/denial.js';
import type { JsonObject } from '../../common/json.js';
import type { Vocabulary } from '../../cel/expression.js';
import { CLAIMS_VOCABULARY } from '../../config/vocabulary.js';
import type { JwtSpec } from '../../config/schema/authenticator.js';
import type { FieldContext } from '../../config/field-context.js';
import { invalidToken } from '../authenticator.js';
import { CallerRules, type Caller } from '../caller-rules.js';
import { quoteAll } from '../quote.js';
import { audienceDenial, checkTimes, idText, requiredClaimsOf } from './registered-claims.js';
import type { Validity } from './registered-claims.js';

/** What a token's claims say about the caller, once they have passed every check. */
export interface AcceptedClaims extends Validity, Caller {
  readonly jti: string | undefined;
}

/** An AWS load balancer names itself in the header, and that name is all that tells its tokens from another's. */
export const VALIDATION_VOCABULARY = { ...CLAIMS_VOCABULARY, header: 'any' } satisfies Vocabulary;

/** One authenticator's checks on the claims of a token whose signature is valid. */
export class ClaimRules {
  readonly required: readonly string[];
  private readonly callerRules: CallerRules;

  constructor(
    private readonly spec: JwtSpec,
    context: FieldContext,
  ) {
    this.required = requiredClaimsOf(spec);
    this.callerRules = new CallerRules(spec, context, VALIDATION_VOCABULARY);
    for (const field of ['subject', 'plan', 'consumer', 'scopes'] as const) {
      if (spec.keys.consumerClaim !== undefined && spec[field] !== undefined) {
        context
          .at(field)
          .report('cannot stand beside consumerClaim: the caller writes every claim, so the Consumer decides');
      }
    }
  }

  /** A stand-in has no `header`, and skips the validations that read it, as it skips the signature. */
  check(claims: JsonObject, header: JsonObject | undefined, nowMs: number): AcceptedClaims | Denial {
    const { spec } = this;
    const missing = this.required.find((name) => (claims.get(name) ?? null) === null);
    if (missing !== undefined)
      return invalidToken(
        `the token has no "${missing}" claim`,
        `its claims are ${quoteAll([...claims.keys()]) || 'none'}`,
      );
    const validity = checkTimes(claims, spec, nowMs);
    if (validity instanceof Denial) return validity;
    const wrongAudience = audienceDenial(claims, spec.audiences);
    if (wrongAudience) return wrongAudience;
    const jti = idText(claims.get('jti'));
    if (spec.singleUse && jti === undefined) return invalidToken('the "jti" claim must be text or a number');

    const caller = this.callerRules.check(claims, header, spec.keys.consumerClaim !== undefined);
    return caller instanceof Denial ? caller : { ...validity, ...caller, jti };
  }
}
