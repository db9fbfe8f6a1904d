import type { Chain } from '../admission/chain.js';
import type { Decision } from '../admission/decision.js';
import { parseExactJson, stringifyExactJson } from '../common/exact-json.js';
import { toRawRequest, type SampleRequest } from '../config/schema/sample-request.js';
import type { Step } from '../config/schema/test.js';
import { compare, type Difference } from './compare.js';
import type { OpenRequests } from './open-requests.js';
import { signToken } from './sign.js';

const TOKEN_MARK = '$TOKEN';

export interface WrongAnswer {
  readonly differences: readonly Difference[];
  readonly decision: Decision;
  /** Which of the step's repeated requests got this answer, counted from 1. */
  readonly number: number;
}

function withToken(request: SampleRequest, token: string): SampleRequest {
  const { path, headers, body } = request;
  const text = stringifyExactJson({ path, headers, body });
  if (!text.includes(TOKEN_MARK)) return { ...request, headers: { ...headers, authorization: `Bearer ${token}` } };
  // A JWT can be put into JSON text as it is, since none of its characters needs escaping.
  return { ...request, ...(parseExactJson(text.replaceAll(TOKEN_MARK, token)) as Partial<SampleRequest>) };
}

/** Sends a step's requests, up to the first whose answer is wrong. */
export async function runRequests(
  chain: Chain,
  request: SampleRequest,
  step: Step,
  open: OpenRequests,
): Promise<WrongAnswer | undefined> {
  const { repeat = 1, expect = {} } = step;
  const raw = toRawRequest(step.token ? withToken(request, await signToken(step.token)) : request);
  for (let number = 1; number <= repeat; number++) {
    const decision = await chain.check(raw, { standIn: step.as, trace: true });
    const differences = compare(number === repeat ? expect : { status: expect.status }, decision);
    if (differences.length > 0) return { differences, decision, number };
    if (step.hold === undefined) await open.end([decision], step.response);
    else open.hold(step.hold, decision);
  }
  return undefined;
}
