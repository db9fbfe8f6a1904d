import { ExpressionError, type Expression, type Scope, type Vocabulary } from '../cel/expression.js';
import { NotAMapError } from '../cel/not-a-map.js';
import { Denial } from '../common/denial.js';
import type { Json, JsonObject } from '../common/json.js';
import type { FieldContext } from '../config/field-context.js';
import type { CallerRulesSpec } from '../config/schema/caller-rules.js';
import { CLAIMS_VOCABULARY } from '../config/vocabulary.js';
import { invalidToken } from './authenticator.js';
import { idText, scopeList, scopesIn } from './jwt/registered-claims.js';

/** What verified claims say about the caller. */
export interface Caller {
  /** The subject is `undefined` if the consumer's id takes its place. */
  readonly subject: string | undefined;
  readonly consumerId: string | undefined;
  readonly plan: string | undefined;
  readonly scopes: readonly string[] | undefined;
}

export type SubjectReader = (claims: JsonObject) => Json | undefined;

const NO_SUBJECT = 'the token names no subject';

/** An Authenticator's `validations`, `subject`, `consumer`, `plan` and `scopes`, whatever its kind. */
export class CallerRules {
  private readonly validations: readonly { test: Expression<boolean>; message: string }[];
  private readonly subject: Expression<string | null> | undefined;
  private readonly consumer: Expression<string | null> | undefined;
  private readonly plan: Expression<string | null> | undefined;
  private readonly scopes: Expression<Json> | undefined;
  private readonly unusableSub: Denial;

  /** `context` must point at the kind's own field. `vocabulary` is what the validations may read. */
  constructor(
    spec: CallerRulesSpec,
    context: FieldContext,
    vocabulary: Vocabulary = CLAIMS_VOCABULARY,
    private readonly subjectIn: SubjectReader = (claims) => claims.get('sub'),
  ) {
    this.validations = spec.validations.map(({ expression, message }, i) => ({
      test: context.at('validations', i, 'expression').expression(expression, vocabulary, 'boolean'),
      message: message ?? "the token's claims are not accepted",
    }));
    this.subject = context.at('subject').optionalExpression(spec.subject, CLAIMS_VOCABULARY, 'textOrNull');
    this.consumer = context.at('consumer').optionalExpression(spec.consumer, CLAIMS_VOCABULARY, 'textOrNull');
    this.plan = context.at('plan').optionalExpression(spec.plan, CLAIMS_VOCABULARY, 'textOrNull');
    this.scopes = context.at('scopes').optionalExpression(spec.scopes, CLAIMS_VOCABULARY, 'json');
    this.unusableSub = invalidToken(
      NO_SUBJECT,
      `"sub" is absent, empty, or neither text nor a 64-bit integer; ${context.path.at(-1)}.subject can name another claim`,
    );
  }

  /**
   * Without a `header`, the validations that read it are skipped. `isSigner` says that a Consumer signed the token, which
   * then needs no subject.
   */
  check(claims: JsonObject, header?: JsonObject, isSigner = false): Caller | Denial {
    const scope: Scope = { resolve: (variable) => (variable === 'header' ? header : claims) };
    for (const { test, message } of this.validations) {
      if (header === undefined && test.variables.has('header')) continue;
      const passed = test.evaluate(scope);
      if (passed !== true)
        return invalidToken(message, `${test.source}: ${passed === false ? 'false' : passed.message}`);
    }

    const consumerId = this.consumer?.evaluate(scope) ?? undefined;
    if (consumerId instanceof ExpressionError) return invalidToken('the token names no account', consumerId.message);
    const isConsumer = consumerId !== undefined || isSigner;
    const subject = this.subjectOf(claims, scope, isConsumer);
    if (subject instanceof Denial) return subject;

    // An absent claim names no plan and no scope, which never widens what the caller may do.
    const plan = this.plan?.evaluate(scope);
    const scopes = this.scopes?.evaluate(scope);
    // A claim of the wrong shape is refused, because the default plan may allow more than the plan that was meant.
    const malformed = [plan, scopes].find((value) => value instanceof NotAMapError);
    if (malformed) return invalidToken("the token's claims are not accepted", malformed.message);
    return {
      subject,
      consumerId,
      plan: typeof plan === 'string' ? plan : undefined,
      scopes: scopes === undefined ? scopesIn(claims) : scopes instanceof ExpressionError ? [] : scopeList(scopes),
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
    const sub = this.subjectIn(claims);
    // A `sub` with a fraction, or past 64 bits, is refused: it may have been rounded to another caller's id.
    return (typeof sub === 'number' ? undefined : idText(sub)) ?? this.unusableSub;
  }
}
