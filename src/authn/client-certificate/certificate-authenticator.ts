import { Denial } from '../../common/denial.js';
import { andThen } from '../../common/maybe-promise.js';
import type { CredentialLocation } from '../../config/schema/authenticator.js';
import type { Request } from '../../http/request.js';
import { AFFINITY, invalidToken } from '../authenticator.js';
import type { AuthContext, Authenticator, Outcome, PeerCheck, StandIn } from '../authenticator.js';
import { admitIdentity, type ClaimIdentities } from '../claim-identities.js';
import { quote } from '../quote.js';
import { RevocableToken } from '../revocation-list.js';
import { NameTypes } from './name-types.js';
import type { PrincipalPattern } from './principal-pattern.js';
import { claimsOf, readPrincipal, type Principal } from './principal.js';

export const NOT_ACCEPTED = 'the client certificate is not accepted here';
/** The checks that all kinds share speak of a token, which this caller did not send. */
const ABOUT_A_TOKEN = /^the token(?= (is not accepted|has been revoked|names no (subject|account))$)/;

export function notAmongPrincipals(name: string): Denial {
  return invalidToken(NOT_ACCEPTED, `${quote(name)} is not among the principals`);
}

function reworded({ code, detail, reason, status }: Denial): Denial {
  return new Denial(code, detail.replace(ABOUT_A_TOKEN, 'the client certificate'), reason, status);
}

/** Knows a caller by the name that Envoy verified in the TLS handshake. It reads nothing that the client wrote. */
export class CertificateAuthenticator implements Authenticator, PeerCheck {
  readonly locations: readonly CredentialLocation[] = [];
  readonly peer: PeerCheck = this;
  private readonly nameTypes = new NameTypes();

  constructor(
    readonly name: string,
    private readonly patterns: readonly PrincipalPattern[],
    private readonly identities: ClaimIdentities,
  ) {}

  affinity(): number {
    return AFFINITY.none;
  }

  authenticate(): Outcome {
    return invalidToken('the credential is not accepted here', `${this.name} takes only client certificates`);
  }

  spansNamespaces(): boolean {
    return this.patterns.some((pattern) => pattern.spansNamespaces());
  }

  accepts(name: string): boolean {
    const principal = readPrincipal(name);
    return this.patterns.some((pattern) => pattern.matches(principal));
  }

  check(request: Request, context: AuthContext): Outcome {
    const principal = readPrincipal(request.raw.principal);
    return this.typeMismatch(principal, request) ?? this.admit(principal, context, request.timeMs);
  }

  standIn({ claims = {} }: StandIn, context: AuthContext, nowMs: number): Outcome {
    const { sub, ...others } = claims;
    if (typeof sub !== 'string' || sub === '')
      return invalidToken(NOT_ACCEPTED, "give the certificate's name in claims.sub or in the request's principal");
    if (Object.keys(others).length > 0)
      return invalidToken(NOT_ACCEPTED, "give only claims.sub, since a certificate's other claims follow from it");
    return this.accepts(sub) ? this.admit(readPrincipal(sub), context, nowMs) : notAmongPrincipals(sub);
  }

  /** A CA that vets only URIs might sign a DNS name that is spelled as a SPIFFE id. Only the certificate shows that. */
  private typeMismatch({ text, type }: Principal, request: Request): Denial | undefined {
    if (!request.raw.certificate?.length) return undefined;
    const actual = request.certificate && this.nameTypes.of(request.certificate);
    if (actual === undefined) return invalidToken(NOT_ACCEPTED, 'the certificate that Envoy sent cannot be read');
    if (actual === type) return undefined;
    return invalidToken(NOT_ACCEPTED, `${quote(text)} is spelled as a ${type}, but is the certificate's ${actual}`);
  }

  private admit(principal: Principal, context: AuthContext, nowMs: number): Outcome {
    const outcome = andThen(this.identities.identify(claimsOf(principal), context), (identity) => {
      if (identity instanceof Denial) return identity;
      // With no time of issue, a renewed certificate stays revoked.
      const revocable = new RevocableToken(this.name, '', identity.id ?? '', undefined, undefined);
      return admitIdentity(identity, revocable, context, nowMs);
    });
    return andThen(outcome, (result) => (result instanceof Denial ? reworded(result) : result));
  }
}
