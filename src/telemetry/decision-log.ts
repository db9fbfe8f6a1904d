import type { Decision } from '../admission/decision.js';
import { RATE_LIMIT_CODES, type RateLimitAnswer } from '../admission/rate-limit/call.js';
import type { Log } from '../common/log.js';

export const DECISION_LOG_MODES = ['all', 'denied', 'off'] as const;
export type DecisionLogMode = (typeof DECISION_LOG_MODES)[number];

const MAX_FIELD_LENGTH = 512;

function hasLimitToNote({ usages, failedLimits }: Decision | RateLimitAnswer): boolean {
  return failedLimits.length > 0 || usages.some(({ result }) => result !== 'allowed');
}

function isNoteworthy(decision: Decision): boolean {
  const { verdict, violations, annotations } = decision;
  return verdict === 'deny' || violations.length > 0 || annotations !== undefined || hasLimitToNote(decision);
}

function limitsOf({ usages, failedLimits }: Decision | RateLimitAnswer): object[] | undefined {
  const counted = usages.map(({ limit, result, cost, remaining, local }) => ({
    owner: limit.owner,
    limit: limit.name,
    result,
    cost,
    remaining,
    local: local || undefined,
  }));
  const failed = failedLimits.map(({ limit, reason }) => ({
    owner: limit.owner,
    limit: limit.name,
    result: 'failed',
    reason,
  }));
  return counted.length + failed.length > 0 ? [...counted, ...failed] : undefined;
}

/** The query, the headers and the body are left out: each can hold a credential. */
export function logDecision(decision: Decision, mode: DecisionLogMode, log: Log): void {
  if (mode === 'off' || (mode === 'denied' && !isNoteworthy(decision))) return;
  const { verdict, code, status, denial, request, policies, authenticator, identity, plan, violations, annotations } =
    decision;
  const fields = {
    decision: verdict,
    code,
    status,
    detail: denial?.detail,
    reason: denial?.reason,
    method: request?.method,
    host: request?.host,
    path: request?.path.text.slice(0, MAX_FIELD_LENGTH),
    source: request?.address,
    requestId: request?.headers.get('x-request-id')?.slice(0, 64),
    policies: policies.map(({ name }) => name),
    authenticator,
    identity: identity?.id?.slice(0, MAX_FIELD_LENGTH),
    plan,
    violations: violations.length > 0 ? violations : undefined,
    limits: limitsOf(decision),
    annotations,
  };
  log.info(fields, 'decision');
}

/** Nothing of the call's own text is logged, since a descriptor can hold a token or an API key. */
export function logRateLimitAnswer(answer: RateLimitAnswer, mode: DecisionLogMode, log: Log): void {
  const { result, reason, domain, statuses } = answer;
  if (mode === 'off' || (mode === 'denied' && RATE_LIMIT_CODES[result] === 'OK' && !hasLimitToNote(answer))) return;
  const rules = statuses.map(({ rule }) => rule?.index ?? null);
  log.info({ result, reason, domain: domain?.name, rules, limits: limitsOf(answer) }, 'rate-limit call');
}
