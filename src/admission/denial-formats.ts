import { STATUS_CODES } from 'node:http';
import type { DenialCode } from '../common/denial.js';
import type { DenialFormat } from '../config/schema/admission-policy.js';
import type { Header } from '../quota/headers.js';

/** What a client may be told of a denial. Expressions read it as `denial`. */
export interface DenialFacts {
  readonly status: number;
  readonly code: DenialCode;
  readonly detail: string;
  /** The seconds that `Retry-After` gives, if the denial has that header. */
  readonly retryAfter: number | undefined;
}

export interface DenialResponse {
  readonly headers: readonly Header[];
  readonly body: string;
}

/** Past this wait, OpenAI's SDK ignores `Retry-After` and retries at once, while Anthropic's sleeps for up to 24 days. */
const MAX_RETRY_WAIT_SECONDS = 60;

const ANTHROPIC_TYPES: Readonly<Record<number, string>> = {
  401: 'authentication_error',
  402: 'billing_error',
  403: 'permission_error',
  404: 'not_found_error',
  429: 'rate_limit_error',
};

function canPassSoon({ code, retryAfter }: DenialFacts): boolean {
  return retryAfter === undefined ? code === 'unavailable' : retryAfter <= MAX_RETRY_WAIT_SECONDS;
}

function openAiType(facts: DenialFacts): string {
  if (facts.status === 429) return canPassSoon(facts) ? 'rate_limit_error' : 'insufficient_quota';
  return facts.status >= 500 ? 'server_error' : 'invalid_request_error';
}

function anthropicType({ status }: DenialFacts): string {
  return ANTHROPIC_TYPES[status] ?? (status >= 500 ? 'api_error' : 'invalid_request_error');
}

/** Both vendors' SDKs retry every 408, 409, 429 and 5xx, unless `x-should-retry` forbids it. */
function vendorResponse(facts: DenialFacts, body: object): DenialResponse {
  const headers: Header[] = [['content-type', 'application/json']];
  if (!canPassSoon(facts)) headers.push(['x-should-retry', 'false']);
  return { headers, body: JSON.stringify(body) };
}

export const DENIAL_WRITERS: Readonly<Record<DenialFormat, (facts: DenialFacts) => DenialResponse>> = {
  Problem: ({ status, detail, code }) => ({
    headers: [['content-type', 'application/problem+json']],
    body: JSON.stringify({ status, title: STATUS_CODES[status] ?? 'Request refused', detail, code }),
  }),
  OpenAI: (facts) =>
    vendorResponse(facts, { error: { message: facts.detail, type: openAiType(facts), param: null, code: facts.code } }),
  Anthropic: (facts) =>
    vendorResponse(facts, {
      type: 'error',
      error: { type: anthropicType(facts), message: facts.detail, details: { error_code: facts.code } },
      request_id: null,
    }),
};
