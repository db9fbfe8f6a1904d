import { STATUS_CODES } from 'node:http';
import type { Identity } from '../authn/identity.js';
import type { Denial } from '../common/denial.js';
import { retryAfterHeader, type Header } from '../quota/headers.js';
import type { Usage } from '../quota/usage.js';
import { quotable } from '../http/header-value.js';

const CHALLENGE = 'Bearer realm="tollgate"';

/** Builds `WWW-Authenticate`. By RFC 6750, it has no `error` if the request carried no credential. */
function challengeFor({ code, detail }: Denial, identity: Identity | undefined): string {
  if (code === 'missing_credentials' || code === 'missing_scheme' || identity?.id === null) return CHALLENGE;
  return `${CHALLENGE}, error="invalid_token", error_description="${quotable(detail)}"`;
}

/** Words a denial for the client, as an RFC 9457 problem. */
export function problemResponse(
  denial: Denial,
  identity: Identity | undefined,
  usages: readonly Usage[],
): { headers: Header[]; body: string } {
  const { status, code, detail } = denial;
  const headers: Header[] = [['content-type', 'application/problem+json']];
  if (status === 401) headers.push(['www-authenticate', challengeFor(denial, identity)]);
  if (code === 'quota_exceeded') headers.push(retryAfterHeader(usages));
  return { headers, body: JSON.stringify({ status, title: STATUS_CODES[status] ?? 'Request refused', detail, code }) };
}
