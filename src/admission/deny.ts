import { Denial } from '../common/denial.js';
import { retryAfterHeader } from '../quota/headers.js';
import { challenges } from './challenges.js';
import { Decision } from './decision.js';
import { DENIAL_WRITERS, type DenialFacts } from './denial-formats.js';
import { overridden, shapeDenial } from './shape-denial.js';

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
