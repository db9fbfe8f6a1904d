import { Denial } from '../../common/denial.js';
import { digestOf } from '../../common/digest.js';
import type { Json, JsonObject } from '../../common/json.js';
import { andThen } from '../../common/maybe-promise.js';
import type { CredentialLocation, JwtSpec } from '../../config/schema/authenticator.js';
import type { ProofOfPossession } from '../../config/schema/proof-of-possession.js';
import type { Consumer } from '../../consumers/consumer.js';
import { AFFINITY, invalidToken, staleDenial, consumerDenial } from '../authenticator.js';
import type { AuthContext, Authenticator, Outcome, StandIn } from '../authenticator.js';
import type { Credential } from '../credential.js';
import { consumerIdentity, NONCE_MARGIN_MS, type Identity } from '../identity.js';
import type { KeySource } from '../keys/key-source.js';
import type { VerificationKey } from '../keys/verification-key.js';
import { mismatch, quote } from '../quote.js';
import { RevocableToken } from '../revocation-list.js';
import type { AcceptedClaims, ClaimRules } from './claim-rules.js';
import { NOT_A_TOKEN } from './parse.js';
import { isOfType } from './registered-claims.js';
import { BAD_SIGNATURE, findSigningKey } from './signing-key.js';
import { standInClaims } from './stand-in-claims.js';
import type { TokenCache, VerifiedToken } from './token-cache.js';

const REVOKED = new Denial('token_revoked', 'the token has been revoked');

export interface JwtAuthenticatorParts {
  readonly name: string;
  readonly locations: readonly CredentialLocation[];
  readonly spec: JwtSpec;
  readonly defaultPlan: string | undefined;
  readonly rules: ClaimRules;
  readonly keys: KeySource;
  readonly cache: TokenCache;
}

/** The claims of a token whose signature is valid, or of a stand-in. */
interface Signed {
  readonly claims: JsonObject;
  /** A stand-in has no header. */
  readonly header?: JsonObject;
  readonly fingerprint: string;
  readonly key?: VerificationKey;
  readonly signer?: Consumer;
}

export class JwtAuthenticator implements Authenticator {
  readonly name: string;
  readonly locations: readonly CredentialLocation[];
  readonly proofOfPossession: ProofOfPossession;

  constructor(private readonly parts: JwtAuthenticatorParts) {
    this.name = parts.name;
    this.locations = parts.locations;
    this.proofOfPossession = parts.spec.proofOfPossession;
  }

  affinity(credential: Credential): number {
    const claims = this.parts.cache.claimsOf(credential) ?? credential.asToken()?.claims;
    if (claims === undefined) return AFFINITY.none;
    const accepted = this.acceptsIssuer(claims.get('iss'));
    return accepted === undefined ? AFFINITY.sameShape : accepted ? AFFINITY.named : AFFINITY.otherIssuer;
  }

  authenticate(credential: Credential, context: AuthContext, nowMs: number): Outcome {
    const known = this.parts.cache.get(credential, this);
    if (known && this.isStillValid(known, context, nowMs)) return this.admit(known, context, nowMs);
    return this.verify(credential, context, nowMs);
  }

  async standIn(standIn: StandIn, context: AuthContext, nowMs: number): Promise<Identity | Denial> {
    const { spec, keys } = this.parts;
    const claims = standInClaims(standIn, spec, spec.issuers?.[0] ?? keys.issuers?.[0], nowMs);
    const signer = await keys.signerOf?.(claims, context);
    if (signer instanceof Denial) return signer;
    if (keys.signerOf && !signer) return invalidToken(BAD_SIGNATURE, 'no such Consumer');
    const verified = await this.accept({ claims, fingerprint: '', signer }, context, nowMs);
    return verified instanceof Denial ? verified : this.admit(verified, context, nowMs);
  }

  /** Returns `undefined` if the authenticator accepts any issuer. */
  private acceptsIssuer(issuer: Json | undefined): boolean | undefined {
    return (this.parts.spec.issuers ?? this.parts.keys.issuers)?.some((accepted) => accepted === issuer);
  }

  private issuerMismatch(claims: JsonObject): string | undefined {
    const { spec, keys } = this.parts;
    const issuer = claims.get('iss');
    return this.acceptsIssuer(issuer) === false
      ? mismatch('iss', spec.issuers ?? keys.issuers ?? [], issuer)
      : undefined;
  }

  /** Another issuer's token fails first on its key or algorithm, but the issuer is what the operator needs to see. */
  private withIssuer(denial: Denial, claims: JsonObject): Denial {
    const otherIssuer = denial.code === 'invalid_token' && this.issuerMismatch(claims);
    return otherIssuer ? invalidToken(denial.detail, `${otherIssuer}; ${denial.reason}`) : denial;
  }

  /** A cached token is valid only while it is in date, its key is still trusted and its consumer is unchanged. */
  private isStillValid(known: VerifiedToken, context: AuthContext, nowMs: number): boolean {
    const { fromMs, untilMs, key, identity } = known;
    if (nowMs < fromMs || nowMs >= untilMs) return false;
    if (key === undefined || !this.parts.keys.isTrusted(key, nowMs)) return false;
    return identity.consumer === undefined || context.consumers.isCurrent(identity.consumer);
  }

  private async verify(credential: Credential, context: AuthContext, nowMs: number): Promise<Identity | Denial> {
    const signed = await this.checkSignature(credential, context, nowMs);
    if (signed instanceof Denial) return signed;
    const verified = await this.accept(signed, context, nowMs);
    if (verified instanceof Denial) return verified;
    if (!this.parts.spec.singleUse) this.parts.cache.set(credential, verified);
    return this.admit(verified, context, nowMs);
  }

  private async checkSignature(credential: Credential, context: AuthContext, nowMs: number): Promise<Signed | Denial> {
    const { spec, keys } = this.parts;
    const token = credential.parse();
    if (typeof token === 'string') return invalidToken(`the token ${NOT_A_TOKEN}`, token);
    const { header, claims } = token;
    const algorithm = spec.algorithms.find((accepted) => accepted === header.get('alg'));
    if (algorithm === undefined) {
      const reason = mismatch('alg', spec.algorithms, header.get('alg'));
      return this.withIssuer(
        invalidToken(`the token must be signed with ${spec.algorithms.join(' or ')}`, reason),
        claims,
      );
    }
    if (header.has('crit'))
      return invalidToken("the token's header has critical extensions", `crit: ${quote(header.get('crit'))}`);

    const signer = keys.signerOf && (await keys.signerOf(claims, context));
    if (signer instanceof Denial) return signer;
    const kid = header.get('kid');
    const query = { algorithm, kid: typeof kid === 'string' ? kid : undefined, signer };
    const key = await findSigningKey(token, keys, query, context, nowMs);
    if (key instanceof Denial) return this.withIssuer(key, claims);
    if (spec.typ !== undefined && !isOfType(header, spec.typ))
      return invalidToken(`the token's "typ" must be ${spec.typ}`, mismatch('typ', [spec.typ], header.get('typ')));
    return { claims, header, fingerprint: token.fingerprint(), key, signer };
  }

  private async accept(signed: Signed, context: AuthContext, nowMs: number): Promise<VerifiedToken | Denial> {
    const { claims, header, fingerprint, key, signer } = signed;
    const otherIssuer = this.issuerMismatch(claims);
    if (otherIssuer) return invalidToken('the token is from another issuer', otherIssuer);
    const accepted = this.parts.rules.check(claims, header, nowMs);
    if (accepted instanceof Denial) return accepted;

    const { consumerId, fromMs, untilMs, issuedAtMs, jti } = accepted;
    const consumer = consumerId === undefined ? undefined : await context.consumers.byId(consumerId);
    if (consumer instanceof Denial) return consumer;
    if (consumerId !== undefined && !consumer) return invalidToken('the token is not accepted', 'no such Consumer');

    let identity: Identity = signer
      ? { ...consumerIdentity(signer, this.name, this.parts.defaultPlan), claims }
      : this.issuedIdentity(claims, accepted, consumer);
    const subject = identity.id ?? '';
    if (this.parts.spec.singleUse) {
      const keepMs = Math.ceil(untilMs - nowMs) + NONCE_MARGIN_MS;
      identity = {
        ...identity,
        nonce: { callerHash: identity.callerHash, id: `jti:${digestOf([this.name, subject, jti])}`, keepMs },
      };
    }
    const revocable = new RevocableToken(this.name, fingerprint, subject, jti, issuedAtMs);
    return { authenticator: this, identity, revocable, fromMs, untilMs, key };
  }

  /** Builds the identity for a token that an issuer signed, rather than the caller itself. */
  private issuedIdentity(claims: JsonObject, accepted: AcceptedClaims, consumer: Consumer | undefined): Identity {
    const id = accepted.subject ?? consumer?.id ?? '';
    return {
      id,
      authenticator: this.name,
      claims,
      scopes: accepted.scopes ?? consumer?.scopes ?? [],
      consumer,
      callerHash: consumer?.callerHash ?? digestOf(['subject', this.name, id]),
      namedPlan: consumer?.plan ?? accepted.plan,
      defaultPlan: this.parts.defaultPlan,
      needsPlan: consumer?.plan !== undefined || this.parts.spec.plan !== undefined,
    };
  }

  /** Runs the checks that are never cached: revocation, the age of the replica's records, and the consumer's status. */
  private admit({ identity, revocable }: VerifiedToken, context: AuthContext, nowMs: number): Outcome {
    return andThen(context.revocations.revokes(revocable, nowMs), (revoked) => {
      if (revoked !== false) return revoked === true ? REVOKED : revoked;
      if (!context.isFresh(nowMs)) return staleDenial(context);
      return (identity.consumer && consumerDenial(identity.consumer)) ?? identity;
    });
  }
}
