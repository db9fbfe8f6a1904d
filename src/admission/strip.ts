import { PROOF_HEADER } from '../authn/possession/dpop-proof.js';
import { checksBinding, takesDpop } from '../authn/possession/locations.js';
import { carriesCredential } from '../authn/read-location.js';
import { cookiesNamed, withoutCookies } from '../http/cookies.js';
import { withoutParameters, type StrippedQuery } from '../http/query.js';
import type { Request } from '../http/request.js';
import type { PolicySet } from '../policy/policy-set.js';
import type { Header } from '../quota/headers.js';

/** How an admitted request changes on its way to the upstream. */
export interface UpstreamChanges {
  readonly set: readonly Header[];
  readonly removed: readonly string[];
  readonly query?: StrippedQuery;
}

/**
 * Adds the removal of credentials to what the policies change. Every location with `strip` is cleared, whichever
 * credential was checked. A header that a policy sets or removes is left to that policy.
 */
export function stripCredentials(
  { strippedLocations, candidates }: PolicySet,
  request: Request,
  changes: UpstreamChanges,
): UpstreamChanges {
  if (strippedLocations.length === 0) return changes;
  const set = [...changes.set];
  const removed = [...changes.removed];
  const isUnchanged = (name: string): boolean => !removed.includes(name) && !set.some(([other]) => other === name);

  for (const location of strippedLocations) {
    const { header } = location;
    if (header === undefined || !carriesCredential(request, location, candidates)) continue;
    if (isUnchanged(header)) removed.push(header);
    if (takesDpop(location) && candidates.some(checksBinding) && isUnchanged(PROOF_HEADER)) removed.push(PROOF_HEADER);
  }

  const sent = request.headers.get('cookie') ?? '';
  const cookies = strippedLocations.flatMap(({ cookie }) => cookie ?? []);
  if (isUnchanged('cookie') && cookies.some((name) => cookiesNamed(sent, name).length > 0)) {
    const rest = withoutCookies(sent, cookies);
    if (rest === '') removed.push('cookie');
    else set.push(['cookie', rest]);
  }

  const parameters = strippedLocations.flatMap(({ query }) => query ?? []);
  return { set, removed, query: parameters.length > 0 ? withoutParameters(request.raw.target, parameters) : undefined };
}
