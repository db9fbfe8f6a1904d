import { STATUS_CODES } from 'node:http';
import { resourceMetadataParameter } from '../authn/resource-metadata.js';
import type { Denial } from '../common/denial.js';
import { retryAfterHeader, type Header } from '../quota/headers.js';
import { quotable } from '../http/header-value.js';
import type { Decision } from './decision.js';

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

/** Words a denial for the client, as an RFC 9457 problem. */
export function problemResponse(denial: Denial, decision: Decision): { headers: Header[]; body: string } {
  const { status, code, detail } = denial;
  const headers: Header[] = [['content-type', 'application/problem+json']];
  if (status === 401 || code === 'insufficient_scope') headers.push(...challenges(denial, decision));
  if (code === 'quota_exceeded') headers.push(retryAfterHeader(decision.usages));
  return { headers, body: JSON.stringify({ status, title: STATUS_CODES[status] ?? 'Request refused', detail, code }) };
}
