import { resourceMetadataParameter } from '../authn/resource-metadata.js';
import { Denial } from '../common/denial.js';
import { retryAfterHeader, type Header } from '../quota/headers.js';
import { quotable } from '../http/header-value.js';
import { Decision } from './decision.js';
import { DENIAL_WRITERS, type DenialFacts } from './denial-formats.js';
import { overridden, shapeDenial } from './shape-denial.js';

const CHALLENGE = 'Bearer realm="tollgate"';
const BASIC_CHALLENGE = 'Basic realm="tollgate", charset="UTF-8"';

/**
 * By RFC 6750, the challenge has no `error` if the request carried no credential. It names all the required scopes, not
 * only the missing ones, because a client asks for its next token with exactly these.
 */
function bearerChallenge(
  { code, detail }: Denial,
  { identity, requiredScopes, candidates, request }: Decision,
): string {
  const hasError = code !== 'missing_credentials' && code !== 'missing_scheme' && identity?.id !== null;
  const parts = [CHALLENGE];
  if (hasError) parts.push(`error="${code === 'insufficient_scope' ? code : 'invalid_token'}"`);
  if (requiredScopes.length > 0) parts.push(`scope="${requiredScopes.join(' ')}"`);
  if (hasError) parts.push(`error_description="${quotable(detail)}"`);
  return parts.join(', ') + resourceMetadataParameter(candidates, request);
}

/** Each challenge goes on a line of its own, because browsers read only the first one of a line. */
function challenges(denial: Denial, decision: Decision): Header[] {
  const locations = decision.candidates
    .flatMap((own) => own.locations ?? [])
    .filter(({ header }) => header === 'authorization');
  const takesBasic = locations.some(({ basicAuth }) => basicAuth !== undefined);
  const takesBearer = locations.some(({ scheme }) => scheme?.toLowerCase() === 'bearer');
  const headers: Header[] = [];
  if (takesBearer || !takesBasic) headers.push(['www-authenticate', bearerChallenge(denial, decision)]);
  if (takesBasic && denial.status === 401) headers.push(['www-authenticate', BASIC_CHALLENGE]);
  return headers;
}

function withFailedShape({ code, detail, reason, status }: Denial, cause: string): Denial {
  const note = `the problem document was sent, because the policy's denial failed: ${cause}`;
  return new Denial(code, detail, reason === undefined ? note : `${reason}; ${note}`, status);
}

/** Records a denial, and words it. Without `decision`, it makes the decision for a request that reached no phase. */
export function refuse(denial: Denial, decision = new Decision()): Decision {
  const { status, code, detail } = denial;
  const retryAfter = code === 'quota_exceeded' ? retryAfterHeader(decision.usages) : undefined;
  const facts: DenialFacts = { status, code, detail, retryAfter: retryAfter && Number(retryAfter[1]) };
  const policy = decision.denialPolicy;
  const shaped = policy?.denial && shapeDenial(policy.denial, policy, facts);
  const { headers, body } = typeof shaped === 'object' ? shaped : DENIAL_WRITERS.Problem(facts);
  if (status === 401 || code === 'insufficient_scope') decision.headers.push(...challenges(denial, decision));
  if (retryAfter) decision.headers.push(retryAfter);
  decision.verdict = 'deny';
  decision.denial = typeof shaped === 'string' ? withFailedShape(denial, shaped) : denial;
  decision.status = status;
  decision.headers = overridden(decision.headers, headers);
  decision.body = body;
  return decision;
}
