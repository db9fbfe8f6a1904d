import { Denial, policyError } from '../../common/denial.js';
import { andThen, type MaybePromise } from '../../common/maybe-promise.js';
import { AFFINITY, invalidToken, type AuthContext, type Authenticator } from '../authenticator.js';
import type { Credential } from '../credential.js';
import type { PresentedCredential } from '../find-credential.js';

/** A credential that would go to a provider, with the authenticators that found it in one of their places. */
interface Outgoing {
  readonly remote: Authenticator;
  readonly credential: Credential;
  readonly finders: readonly Authenticator[];
}

function keptFor(owner: Authenticator, { remote, credential, finders }: Outgoing): PresentedCredential {
  if (finders.includes(owner)) return { authenticator: owner, credential };
  const reason = `it seems meant for ${owner.name}, which reads another place, so ${remote.name} does not pass it on`;
  return { authenticator: owner, credential: invalidToken('the credential is in the wrong place', reason) };
}

function askInTurn(
  [local, ...others]: readonly Authenticator[],
  outgoing: Outgoing,
  context: AuthContext,
): MaybePromise<PresentedCredential> {
  const { remote, credential } = outgoing;
  if (local === undefined) return { authenticator: remote, credential };
  return andThen(local.owns?.(credential, context) ?? false, (owns) => {
    if (owns instanceof Denial) return { authenticator: remote, credential: owns };
    return owns ? keptFor(local, outgoing) : askInTurn(others, outgoing, context);
  });
}

/**
 * Lets a credential go to a provider only if no local authenticator of the route could own it, in whichever place the
 * client put it. An API key can have any shape, so that may take a look-up in the store.
 */
export function preferLocalOwner(
  presented: PresentedCredential,
  candidates: readonly Authenticator[],
  context: AuthContext,
): MaybePromise<PresentedCredential> {
  const { authenticator: remote, credential, finders = [] } = presented;
  if (!remote.isRemote || credential instanceof Denial) return presented;
  const locals = candidates.filter(({ isRemote }) => !isRemote);
  const outgoing = { remote, credential, finders };
  const named = locals.find((local) => local.affinity(credential) >= AFFINITY.named);
  if (named) return keptFor(named, outgoing);
  // The provider has vouched for this token, so it needs no look-up, and a flood of look-ups cannot starve it.
  if (remote.owns?.(credential, context) === true) return presented;
  const unreadable = locals.find(({ locations }) => locations === undefined);
  if (unreadable)
    return { authenticator: unreadable, credential: policyError(`Authenticator/${unreadable.name} is broken`) };
  return askInTurn(locals, outgoing, context);
}
