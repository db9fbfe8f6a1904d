import { invalidToken, type AuthContext, type Outcome, type StandIn } from '../authn/authenticator.js';
import type { Credential } from '../authn/credential.js';
import { findCredential } from '../authn/find-credential.js';
import { anonymousIdentity } from '../authn/identity.js';
import { Denial } from '../common/denial.js';
import { andThen } from '../common/maybe-promise.js';
import { ANONYMOUS } from '../config/resources.js';
import type { Request } from '../http/request.js';
import type { PolicySet } from '../policy/policy-set.js';

const MISSING = new Denial('missing_credentials', 'the request carries no credential');

export interface Authentication {
  /** The name of the authenticator that judged the request, even if it refused. */
  readonly authenticator: string | undefined;
  /** The identity or a denial. It is a promise only if a key server or the store must be asked. */
  readonly outcome: Outcome;
  /** The token or key that was checked. A stand-in has none. */
  readonly credential?: Credential;
}

/** Finds out who is calling. `anonymous` applies only if nothing was sent: a bad credential never falls through to it. */
export function authenticate(
  { candidates, admitsAnonymous, multipleCredentials }: PolicySet,
  request: Request,
  standIn: StandIn | undefined,
  context: AuthContext,
): Authentication {
  if (standIn !== undefined && standIn.authenticator !== ANONYMOUS && candidates.length > 0) {
    const authenticator = candidates.find(({ name }) => name === standIn.authenticator);
    const outcome =
      authenticator?.standIn(standIn, context, request.timeMs) ??
      invalidToken('the credential is not accepted here', `the matching policies do not list ${standIn.authenticator}`);
    const checked = andThen(outcome, (identity) =>
      standIn.key === undefined || identity instanceof Denial || identity.key !== undefined
        ? identity
        : invalidToken('the API key is not valid', `${standIn.authenticator} takes no API keys, so leave out key`),
    );
    return { authenticator: (authenticator ?? candidates[0])?.name, outcome: checked };
  }

  const presented = findCredential(candidates, request, multipleCredentials);
  if (presented === undefined) {
    if (admitsAnonymous) return { authenticator: ANONYMOUS, outcome: anonymousIdentity(request.network) };
    return { authenticator: candidates[0]?.name, outcome: MISSING };
  }
  const { authenticator, credential } = presented;
  if (credential instanceof Denial) return { authenticator: authenticator.name, outcome: credential };
  const outcome = authenticator.authenticate(credential, context, request.timeMs);
  return { authenticator: authenticator.name, outcome, credential };
}
