import type { Identity } from '../authn/identity.js';
import { Denial } from '../common/denial.js';
import type { PolicySet } from '../policy/policy-set.js';

function listed(scopes: readonly string[]): string {
  return `the ${scopes.length === 1 ? 'scope' : 'scopes'} ${scopes.join(' ')}`;
}

/** Refuses a caller that lacks a scope which one of the policies requires. */
export function requireScopes({ requiredScopes, policies }: PolicySet, { id, scopes }: Identity): Denial | undefined {
  if (requiredScopes.length === 0) return undefined;
  const missing = requiredScopes.filter((scope) => !scopes.includes(scope));
  if (missing.length === 0) return undefined;
  const reason = policies
    .filter((policy) => policy.requiredScopes.some((scope) => missing.includes(scope)))
    .map((policy) => `policy/${policy.name} requires ${listed(policy.requiredScopes)}`)
    .join('; ');
  // A client logs in when it gets a 401, whereas a 403 tells it that it has done so already.
  return id === null
    ? new Denial('missing_credentials', `the request needs a credential with ${listed(missing)}`, reason)
    : new Denial('insufficient_scope', `the credential lacks ${listed(missing)}`, reason);
}
