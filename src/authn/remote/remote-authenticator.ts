import { Denial, unavailable } from '../../common/denial.js';
import { messageOf } from '../../common/errors.js';
import { toJsonObject, type JsonObject } from '../../common/json.js';
import { andThen } from '../../common/maybe-promise.js';
import type { CredentialLocation } from '../../config/schema/authenticator.js';
import type { CallerRulesSpec } from '../../config/schema/caller-rules.js';
import type { ProofOfPossession } from '../../config/schema/proof-of-possession.js';
import type { Request } from '../../http/request.js';
import { AFFINITY, type AuthContext, type Authenticator, type Outcome, type StandIn } from '../authenticator.js';
import { admitIdentity, ClaimIdentities } from '../claim-identities.js';
import type { CompileInput } from '../credential-kind.js';
import type { Credential } from '../credential.js';
import { idText } from '../jwt/registered-claims.js';
import type { KeySets } from '../keys/key-sets.js';
import { RevocableToken } from '../revocation-list.js';
import { AnswerCache, type Accepted } from './answer-cache.js';
import { ProviderCalls, type Question } from './provider-calls.js';
import { opaqueFingerprint, type Provider } from './provider.js';

/** An outage fails every call, so it is logged only this often. */
const LOG_EVERY_MS = 10_000;
const EXPIRED = new Denial('token_expired', 'the token has expired');

export interface RemoteSpec extends CallerRulesSpec {
  readonly cacheFor: number;
  readonly proofOfPossession?: ProofOfPossession;
}

/** Asks a provider about each token, and keeps the answer for a while. */
export class RemoteAuthenticator implements Authenticator {
  readonly isRemote = true;
  readonly name: string;
  readonly locations: readonly CredentialLocation[];
  readonly proofOfPossession: ProofOfPossession | undefined;
  private readonly keySets: KeySets;
  private readonly identities: ClaimIdentities;
  private readonly answers: AnswerCache;
  private readonly calls: ProviderCalls<Accepted>;
  private loggedAtMs = -Infinity;

  constructor(
    spec: RemoteSpec,
    input: CompileInput,
    private readonly provider: Provider,
  ) {
    this.name = input.name;
    this.locations = input.locations;
    this.proofOfPossession = spec.proofOfPossession;
    this.keySets = input.keySets;
    this.identities = new ClaimIdentities(spec, input, provider.subjectIn?.bind(provider));
    this.answers = new AnswerCache(spec.cacheFor);
    this.calls = new ProviderCalls(provider.label, (result) =>
      this.keySets.services.onProviderCall?.(this.name, result),
    );
  }

  owns({ sha256 }: Credential): boolean {
    return this.answers.lastAccepted(sha256) !== undefined;
  }

  affinity(credential: Credential): number {
    return this.owns(credential) || !this.provider.screen?.(credential) ? AFFINITY.remote : AFFINITY.none;
  }

  authenticate(credential: Credential, context: AuthContext, nowMs: number, request?: Request): Outcome {
    const { sha256 } = credential;
    const known = this.answers.lastAccepted(sha256);
    if (known && this.answers.isUsable(known, nowMs)) {
      if (this.answers.noteUse(known, nowMs)) this.renew(credential, nowMs);
      return this.admit(known, context, nowMs);
    }

    const refusal = this.provider.screen?.(credential) ?? this.answers.refusal(sha256, nowMs);
    if (refusal) return refusal;
    if (!this.keySets.isOnline) return unavailable(`${this.provider.label} is not asked offline`);
    const question: Question = { sha256, isKnown: known !== undefined, network: request?.network ?? '', nowMs };
    return andThen(
      this.calls.answer(question, () => this.ask(credential, nowMs)),
      (answer) => {
        if (answer instanceof Denial) return answer;
        // The answer was checked at the time of the request that caused the call, which may be earlier than this one.
        return nowMs < answer.validity.untilMs ? this.admit(answer, context, nowMs) : EXPIRED;
      },
    );
  }

  standIn({ claims: given = {} }: StandIn, context: AuthContext, nowMs: number): Outcome {
    const members = Object.entries({ ...this.provider.standInClaims(nowMs, given), ...given });
    const claims = toJsonObject(Object.fromEntries(members.filter(([, value]) => value !== null)));
    const answer = this.judge(claims, '', nowMs);
    return answer instanceof Denial ? answer : this.admit(answer, context, nowMs);
  }

  private renew(credential: Credential, nowMs: number): void {
    const question: Question = { sha256: credential.sha256, isKnown: true, network: '', nowMs };
    void this.calls.start(question, () => this.ask(credential, nowMs));
  }

  /** Makes one call, and caches what comes of it. It never rejects. */
  private async ask(credential: Credential, nowMs: number): Promise<Accepted | Denial> {
    let answer: Accepted | Denial;
    try {
      const claims = await this.provider.ask(credential.reveal());
      const fingerprint = this.provider.fingerprint?.(credential) ?? opaqueFingerprint(credential);
      answer = claims instanceof Denial ? claims : this.judge(claims, fingerprint, nowMs);
    } catch (error) {
      answer = this.outage(messageOf(error), nowMs);
    }
    if (answer instanceof Denial) this.answers.refuse(credential.sha256, answer, nowMs);
    else this.answers.accept(credential.sha256, answer);
    return answer;
  }

  private judge(claims: JsonObject, fingerprint: string, nowMs: number): Accepted | Denial {
    const validity = this.provider.check(claims, nowMs);
    return validity instanceof Denial ? validity : { claims, validity, fingerprint, askedAtMs: nowMs, uses: 0 };
  }

  private outage(cause: string, nowMs: number): Denial {
    if (Math.abs(nowMs - this.loggedAtMs) >= LOG_EVERY_MS) {
      this.loggedAtMs = nowMs;
      this.keySets.services.log.error({ authenticator: this.name, cause }, `cannot ask ${this.provider.label}`);
    }
    return unavailable(`${this.provider.label} of ${this.name} is unavailable: ${cause}`);
  }

  private admit(answer: Accepted, context: AuthContext, nowMs: number): Outcome {
    const { caller, claims, fingerprint, validity } = answer;
    if (caller && (caller.identity.consumer === undefined || context.consumers.isCurrent(caller.identity.consumer)))
      return admitIdentity(caller.identity, caller.revocable, context, nowMs);
    return andThen(this.identities.identify(claims, context), (identity) => {
      if (identity instanceof Denial) return identity;
      const jti = idText(claims.get('jti'));
      const revocable = new RevocableToken(this.name, fingerprint, identity.id ?? '', jti, validity.issuedAtMs);
      answer.caller = { identity, revocable };
      return admitIdentity(identity, revocable, context, nowMs);
    });
  }
}
