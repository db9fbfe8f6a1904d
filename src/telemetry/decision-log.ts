import type { Decision } from '../admission/decision.js';
import type { Log } from '../common/log.js';

export const DECISION_LOG_MODES = ['all', 'denied', 'off'] as const;
export type DecisionLogMode = (typeof DECISION_LOG_MODES)[number];

const MAX_FIELD_LENGTH = 512;

function isNoteworthy({ verdict, violations, annotations, usages, failedLimits }: Decision): boolean {
  return (
    verdict === 'deny' ||
    violations.length > 0 ||
    annotations !== undefined ||
    failedLimits.length > 0 ||
    usages.some(({ result }) => result !== 'allowed')
  );
}

/** The query, the headers and the body are left out: each can hold a credential. */
export function logDecision(decision: Decision, mode: DecisionLogMode, log: Log): void {
  if (mode === 'off' || (mode === 'denied' && !isNoteworthy(decision))) return;
  const { verdict, code, status, denial, request, policies, authenticator, identity, plan, violations, annotations } =
    decision;
  const counted = decision.usages.map(({ limit, result, cost, remaining, local }) => ({
    owner: limit.owner,
    limit: limit.name,
    result,
    cost,
    remaining,
    local: local || undefined,
  }));
  const failed = decision.failedLimits.map(({ limit, reason }) => ({
    owner: limit.owner,
    limit: limit.name,
    result: 'failed',
    reason,
  }));
  const limits = [...counted, ...failed];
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
    limits: limits.length > 0 ? limits : undefined,
    annotations,
  };
  log.info(fields, 'decision');
}
