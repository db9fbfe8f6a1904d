import { STATUS_CODES } from 'node:http';
import type { Denial } from '../common/denial.js';
import { retryAfterHeader } from '../quota/headers.js';
import type { Decision } from './decision.js';
import { quotable } from '../http/header-value.js';

const CHALLENGE = 'Bearer realm="tollgate"';

/** RFC 6750: a request with no credential gets no `error`. */
function challengeFor({ code, detail }: Denial, { identity }: Decision): string {
  if (code === 'missing_credentials' || code === 'missing_scheme' || identity?.id === null) return CHALLENGE;
  return `${CHALLENGE}, error="invalid_token", error_description="${quotable(detail)}"`;
}

/** Turns a decision into a refusal, with an RFC 9457 problem as its body. */
export function deny(decision: Decision, denial: Denial): Decision {
  const { status, code, detail } = denial;
  decision.verdict = 'deny';
  decision.denial = denial;
  decision.status = status;
  decision.body = JSON.stringify({ status, title: STATUS_CODES[status] ?? 'Request refused', detail, code });
  decision.headers.push(['content-type', 'application/problem+json']);
  if (status === 401) decision.headers.push(['www-authenticate', challengeFor(denial, decision)]);
  if (code === 'quota_exceeded') decision.headers.push(retryAfterHeader(decision.usages));
  return decision;
}
