import { invalidToken, type AuthContext, type Outcome, type StandIn } from '../authn/authenticator.js';
import { findCredential } from '../authn/find-credential.js';
import { anonymousIdentity } from '../authn/identity.js';
import { Denial } from '../common/denial.js';
import { ANONYMOUS } from '../config/resources.js';
import type { Decision } from './decision.js';
import type { Request } from '../http/request.js';
import type { PolicySet } from '../policy/policy-set.js';

const MISSING = new Denial('missing_credentials', 'the request carries no credential');

/** Finds out who is calling. `anonymous` applies only if nothing was sent: a bad credential never falls through to it. */
export function authenticate(
  { candidates, admitsAnonymous }: PolicySet,
  request: Request,
  standIn: StandIn | undefined,
  context: AuthContext,
  decision: Decision,
): Outcome {
  if (standIn !== undefined && standIn.authenticator !== ANONYMOUS && candidates.length > 0) {
    const authenticator = candidates.find(({ name }) => name === standIn.authenticator);
    decision.authenticator = (authenticator ?? candidates[0])?.name;
    return (
      authenticator?.standIn(standIn, context, request.timeMs) ??
      invalidToken('the credential is not accepted here', `the matching policies do not list ${standIn.authenticator}`)
    );
  }

  const presented = findCredential(candidates, request);
  if (presented === undefined) {
    decision.authenticator = admitsAnonymous ? ANONYMOUS : candidates[0]?.name;
    return admitsAnonymous ? anonymousIdentity(request.network) : MISSING;
  }
  const { authenticator, credential } = presented;
  decision.authenticator = authenticator.name;
  return credential instanceof Denial ? credential : authenticator.authenticate(credential, context, request.timeMs);
}
