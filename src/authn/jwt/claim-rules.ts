import { Denial } from '../../common/denial.js';
import type { Json, JsonObject } from '../../common/json.js';
import { ExpressionError, type Expression, type Scope, type Vocabulary } from '../../cel/expression.js';
import { CLAIMS_VOCABULARY } from '../../config/vocabulary.js';
import { NotAMapError } from '../../cel/not-a-map.js';
import type { JwtSpec } from '../../config/schema/authenticator.js';
import type { FieldContext } from '../../config/field-context.js';
import { invalidToken } from '../authenticator.js';
import { mismatch, quoteAll } from '../quote.js';
import { checkTimes, hasAudience, idText, requiredClaimsOf, scopeList, scopesIn } from './registered-claims.js';
import type { Validity } from './registered-claims.js';

/** What a token's claims say about the caller, once they have passed every check. */
export interface AcceptedClaims extends Validity {
  /** The subject is `undefined` if the consumer's id takes its place. */
  readonly subject: string | undefined;
  readonly consumerId: string | undefined;
  readonly plan: string | undefined;
  readonly scopes: readonly string[] | undefined;
  readonly jti: string | undefined;
}

const NO_SUBJECT = 'the token names no subject';
const UNUSABLE_SUB = '"sub" is absent, empty, or neither text nor a 64-bit integer; jwt.subject can name another claim';
/** An AWS load balancer names itself in the header, and that name is all that tells its tokens from another's. */
export const VALIDATION_VOCABULARY = { ...CLAIMS_VOCABULARY, header: 'any' } satisfies Vocabulary;

/** One authenticator's checks on the claims of a token whose signature is valid. */
export class ClaimRules {
  readonly required: readonly string[];
  private readonly validations: readonly { test: Expression<boolean>; message: string }[];
  private readonly subject: Expression<string | null> | undefined;
  private readonly consumer: Expression<string | null> | undefined;
  private readonly plan: Expression<string | null> | undefined;
  private readonly scopes: Expression<Json> | undefined;

  constructor(
    private readonly spec: JwtSpec,
    context: FieldContext,
  ) {
    this.required = requiredClaimsOf(spec);
    this.validations = spec.validations.map(({ expression, message }, i) => ({
      test: context.at('validations', i, 'expression').expression(expression, VALIDATION_VOCABULARY, 'boolean'),
      message: message ?? "the token's claims are not accepted",
    }));
    this.subject = context.at('subject').optionalExpression(spec.subject, CLAIMS_VOCABULARY, 'textOrNull');
    this.consumer = context.at('consumer').optionalExpression(spec.consumer, CLAIMS_VOCABULARY, 'textOrNull');
    this.plan = context.at('plan').optionalExpression(spec.plan, CLAIMS_VOCABULARY, 'textOrNull');
    this.scopes = context.at('scopes').optionalExpression(spec.scopes, CLAIMS_VOCABULARY, 'json');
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
    if (spec.audiences && !hasAudience(claims, spec.audiences))
      return invalidToken('the token is for another audience', mismatch('aud', spec.audiences, claims.get('aud')));
    const jti = idText(claims.get('jti'));
    if (spec.singleUse && jti === undefined) return invalidToken('the "jti" claim must be text or a number');

    const scope: Scope = { resolve: (variable) => (variable === 'header' ? header : claims) };
    for (const { test, message } of this.validations) {
      if (header === undefined && test.variables.has('header')) continue;
      const passed = test.evaluate(scope);
      if (passed !== true)
        return invalidToken(message, `${test.source}: ${passed === false ? 'false' : passed.message}`);
    }

    const consumerId = this.consumer?.evaluate(scope) ?? undefined;
    if (consumerId instanceof ExpressionError) return invalidToken('the token names no account', consumerId.message);
    const isConsumer = consumerId !== undefined || spec.keys.consumerClaim !== undefined;
    const subject = this.subjectOf(claims, scope, isConsumer);
    if (subject instanceof Denial) return subject;

    // An absent claim names no plan and no scope, which never widens what the caller may do.
    const plan = this.plan?.evaluate(scope);
    const scopes = this.scopes?.evaluate(scope);
    // A claim of the wrong shape is refused, because the default plan may allow more than the plan that was meant.
    const malformed = [plan, scopes].find((value) => value instanceof NotAMapError);
    if (malformed) return invalidToken("the token's claims are not accepted", malformed.message);
    return {
      ...validity,
      subject,
      consumerId,
      plan: typeof plan === 'string' ? plan : undefined,
      scopes: scopes === undefined ? scopesIn(claims) : scopes instanceof ExpressionError ? [] : scopeList(scopes),
      jti,
    };
  }

  private subjectOf(claims: JsonObject, scope: Scope, isConsumer: boolean): string | undefined | Denial {
    if (this.subject) {
      const subject = this.subject.evaluate(scope);
      return subject instanceof ExpressionError
        ? invalidToken(NO_SUBJECT, subject.message)
        : subject || invalidToken(NO_SUBJECT, `${this.subject.source}: null or empty`);
    }
    if (isConsumer) return undefined;
    const sub = claims.get('sub');
    // A `sub` with a fraction, or past 64 bits, is refused: it may have been rounded to another caller's id.
    return (typeof sub === 'number' ? undefined : idText(sub)) ?? invalidToken(NO_SUBJECT, UNUSABLE_SUB);
  }
}
