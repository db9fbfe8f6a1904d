import { PROOF_ALGORITHMS } from '../authn/possession/dpop-proof.js';
import { checksBinding, isBearerLocation, isDpopLocation } from '../authn/possession/locations.js';
import { carriesCredential } from '../authn/read-location.js';
import { resourceMetadataParameter } from '../authn/resource-metadata.js';
import type { Denial } from '../common/denial.js';
import { quotable } from '../http/header-value.js';
import type { Header } from '../quota/headers.js';
import type { Decision } from './decision.js';

const BEARER_CHALLENGE = 'Bearer realm="tollgate"';
const DPOP_CHALLENGE = `DPoP realm="tollgate", algs="${PROOF_ALGORITHMS.join(' ')}"`;
const BASIC_CHALLENGE = 'Basic realm="tollgate", charset="UTF-8"';

/**
 * Gives the denial if a challenge should report it. By RFC 6750, a challenge has no `error` if the request carried no
 * credential.
 */
function errorOf(denial: Denial, { identity }: Decision): Denial | undefined {
  const { code } = denial;
  return code !== 'missing_credentials' && code !== 'missing_scheme' && identity?.id !== null ? denial : undefined;
}

/**
 * The challenge names all the required scopes, not only the missing ones, because a client asks for its next token with
 * exactly these.
 */
function tokenChallenge(
  start: string,
  error: Denial | undefined,
  { requiredScopes, candidates, request }: Decision,
): string {
  const parts = [start];
  const hasOwnName = error?.code === 'insufficient_scope' || error?.code === 'invalid_dpop_proof';
  if (error) parts.push(`error="${hasOwnName ? error.code : 'invalid_token'}"`);
  if (requiredScopes.length > 0) parts.push(`scope="${requiredScopes.join(' ')}"`);
  if (error) parts.push(`error_description="${quotable(error.detail)}"`);
  return parts.join(', ') + resourceMetadataParameter(candidates, request);
}

/** Each challenge goes on a line of its own, because browsers read only the first one of a line. */
export function challenges(denial: Denial, decision: Decision): Header[] {
  const { candidates, request } = decision;
  const locations = candidates.flatMap((own) => own.locations ?? []).filter(({ header }) => header === 'authorization');
  const takesBasic = locations.some(({ basicAuth }) => basicAuth !== undefined);
  const dpop = candidates
    .filter(checksBinding)
    .flatMap((own) => own.locations ?? [])
    .find(isDpopLocation);
  const offersBearer = locations.some(isBearerLocation) || (!takesBasic && !dpop);
  // By RFC 9449, the error goes with the scheme that the client used. It comes first, for clients that read only one.
  const usedDpop = dpop !== undefined && request !== undefined && carriesCredential(request, dpop, candidates);
  const error = errorOf(denial, decision);

  const values: string[] = [];
  if (usedDpop) values.push(tokenChallenge(DPOP_CHALLENGE, error, decision));
  if (offersBearer) values.push(tokenChallenge(BEARER_CHALLENGE, usedDpop ? undefined : error, decision));
  if (dpop && !usedDpop) values.push(tokenChallenge(DPOP_CHALLENGE, offersBearer ? undefined : error, decision));
  if (takesBasic && denial.status === 401) values.push(BASIC_CHALLENGE);
  return values.map((value) => ['www-authenticate', value]);
}
