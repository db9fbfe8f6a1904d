import {
  invalidToken,
  type AuthContext,
  type Authenticator,
  type Outcome,
  type StandIn,
} from '../authn/authenticator.js';
import { notAmongPrincipals } from '../authn/client-certificate/certificate-authenticator.js';
import type { Credential } from '../authn/credential.js';
import { findCredential, type PresentedCredential } from '../authn/find-credential.js';
import { anonymousIdentity } from '../authn/identity.js';
import { preferLocalOwner } from '../authn/remote/local-owner.js';
import { Denial } from '../common/denial.js';
import { andThen, type MaybePromise } from '../common/maybe-promise.js';
import { ANONYMOUS } from '../config/resources.js';
import type { Request } from '../http/request.js';
import type { PolicySet } from '../policy/policy-set.js';

const MISSING = new Denial('missing_credentials', 'the request carries no credential');
const NO_CERTIFICATE = new Denial(
  MISSING.code,
  'the request has no client certificate',
  'Envoy reported no client certificate; it asks for one only if its listener has a validation_context',
);

export interface Authentication {
  /** The name of the authenticator that judged the request, even if it refused. */
  readonly authenticator: string | undefined;
  /** The identity or a denial. It is a promise only if a provider or the store must be asked. */
  readonly outcome: Outcome;
  /** The token or key that was checked. A stand-in has none. */
  readonly credential?: Credential;
}

function checkStandIn(
  { candidates }: PolicySet,
  request: Request,
  standIn: StandIn,
  context: AuthContext,
): Authentication {
  const authenticator = candidates.find(({ name }) => name === standIn.authenticator);
  const completed = authenticator?.peer
    ? { ...standIn, claims: { sub: request.raw.principal, ...standIn.claims } }
    : standIn;
  const outcome =
    authenticator?.standIn(completed, context, request.timeMs) ??
    invalidToken('the credential is not accepted here', `the matching policies do not list ${standIn.authenticator}`);
  const checked = andThen(outcome, (identity) =>
    standIn.key === undefined || identity instanceof Denial || identity.key !== undefined
      ? identity
      : invalidToken('the API key is not valid', `${standIn.authenticator} takes no API keys, so leave out key`),
  );
  return { authenticator: (authenticator ?? candidates[0])?.name, outcome: checked };
}

/**
 * Finds the authenticator that will judge the request by its certificate. A mesh gives every call a certificate, so a
 * token or key comes before it, good or bad, unless the policies ask for their own order.
 */
function certificateToCheck(
  { candidates, certificateCandidates, multipleCredentials }: PolicySet,
  { raw }: Request,
  presented: PresentedCredential | undefined,
): Authenticator | undefined {
  if (raw.principal === '' || (presented && multipleCredentials !== 'First')) return undefined;
  const found = certificateCandidates.find(({ peer }) => peer?.accepts(raw.principal));
  const comesLater = found && presented && candidates.indexOf(found) > candidates.indexOf(presented.authenticator);
  return comesLater ? undefined : found;
}

/** Where a token would do, the client is told that it sent none, since it may not know of its mesh's certificate. */
function missingCredential({ candidates, certificateCandidates }: PolicySet, { raw }: Request): Denial {
  if (certificateCandidates.length === 0) return MISSING;
  const takesTokens = candidates.length > certificateCandidates.length;
  const denial = raw.principal === '' ? NO_CERTIFICATE : notAmongPrincipals(raw.principal);
  return takesTokens ? new Denial(MISSING.code, MISSING.detail, denial.reason) : denial;
}

/** Finds out who is calling. `anonymous` applies only if nothing was sent: a bad credential never falls through to it. */
export function authenticate(
  policySet: PolicySet,
  request: Request,
  standIn: StandIn | undefined,
  context: AuthContext,
): MaybePromise<Authentication> {
  const { candidates, admitsAnonymous, multipleCredentials } = policySet;
  if (standIn !== undefined && standIn.authenticator !== ANONYMOUS && candidates.length > 0)
    return checkStandIn(policySet, request, standIn, context);

  const presented = findCredential(candidates, request, multipleCredentials);
  const byCertificate = certificateToCheck(policySet, request, presented);
  if (byCertificate?.peer)
    return { authenticator: byCertificate.name, outcome: byCertificate.peer.check(request, context) };
  if (presented === undefined) {
    if (admitsAnonymous) return { authenticator: ANONYMOUS, outcome: anonymousIdentity(request.network) };
    return { authenticator: candidates[0]?.name, outcome: missingCredential(policySet, request) };
  }
  return andThen(preferLocalOwner(presented, candidates, context), ({ authenticator, credential }): Authentication => {
    if (credential instanceof Denial) return { authenticator: authenticator.name, outcome: credential };
    const outcome = authenticator.authenticate(credential, context, request.timeMs, request);
    return { authenticator: authenticator.name, outcome, credential };
  });
}
