import { Denial } from '../common/denial.js';
import { digestOf } from '../common/digest.js';
import type { JsonObject } from '../common/json.js';
import { andThen } from '../common/maybe-promise.js';
import type { CallerRulesSpec } from '../config/schema/caller-rules.js';
import type { Consumer } from '../consumers/consumer.js';
import { consumerDenial, invalidToken, staleDenial, type AuthContext, type Outcome } from './authenticator.js';
import { CallerRules, type Caller, type SubjectReader } from './caller-rules.js';
import type { CompileInput } from './credential-kind.js';
import type { Identity } from './identity.js';
import type { RevocableToken } from './revocation-list.js';

const REVOKED = new Denial('token_revoked', 'the token has been revoked');

/** The settings of an Authenticator that go into each of its identities. */
export interface IdentitySettings {
  readonly name: string;
  readonly defaultPlan: string | undefined;
  readonly readsPlan: boolean;
}

/** Builds the identity for claims that an issuer vouches for, rather than the caller itself. */
export function issuedIdentity(
  { name, defaultPlan, readsPlan }: IdentitySettings,
  claims: JsonObject,
  caller: Caller,
  consumer: Consumer | undefined,
): Identity {
  const id = caller.subject ?? consumer?.id ?? '';
  return {
    id,
    authenticator: name,
    claims,
    scopes: caller.scopes ?? consumer?.scopes ?? [],
    consumer,
    callerHash: consumer?.callerHash ?? digestOf(['subject', name, id]),
    namedPlan: consumer?.plan ?? caller.plan,
    defaultPlan,
    needsPlan: consumer?.plan !== undefined || readsPlan,
  };
}

/** Runs the checks that are never cached: revocation, the age of the replica's records, and the consumer's status. */
export function admitIdentity(
  identity: Identity,
  revocable: RevocableToken,
  context: AuthContext,
  nowMs: number,
): Outcome {
  return andThen(context.revocations.revokes(revocable, nowMs), (revoked) => {
    if (revoked !== false) return revoked === true ? REVOKED : revoked;
    if (!context.isFresh(nowMs)) return staleDenial(context);
    return (identity.consumer && consumerDenial(identity.consumer)) ?? identity;
  });
}

/** Turns verified claims into identities. Each request must still pass `admitIdentity`. */
export class ClaimIdentities {
  private readonly rules: CallerRules;
  private readonly settings: IdentitySettings;

  constructor(spec: CallerRulesSpec, { name, defaultPlan, context }: CompileInput, subjectIn?: SubjectReader) {
    this.rules = new CallerRules(spec, context, undefined, subjectIn);
    this.settings = { name, defaultPlan, readsPlan: spec.plan !== undefined };
  }

  identify(claims: JsonObject, context: AuthContext): Outcome {
    const caller = this.rules.check(claims);
    if (caller instanceof Denial) return caller;
    if (caller.consumerId === undefined) return issuedIdentity(this.settings, claims, caller, undefined);
    return andThen(context.consumers.byId(caller.consumerId), (consumer) => {
      if (consumer === undefined) return invalidToken('the token is not accepted', 'no such Consumer');
      return consumer instanceof Denial ? consumer : issuedIdentity(this.settings, claims, caller, consumer);
    });
  }
}
