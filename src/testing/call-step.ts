import type { Chain } from '../admission/chain.js';
import type { RateLimitAnswer } from '../admission/rate-limit/call.js';
import { didYouMean } from '../common/suggest.js';
import type { FieldPath } from '../config/document.js';
import type { LimitExpectation, StatusExpectation } from '../config/schema/call-expectation.js';
import type { SampleCall } from '../config/schema/sample-call.js';
import type { Expectation, Step } from '../config/schema/test.js';
import { describeCall, describeStatus, type CallExplanation } from '../explain/call.js';
import { toRateLimitCall } from '../explain/sample-call.js';
import { tightestByName } from '../quota/usage.js';
import type { Difference } from './compare.js';

type Facts = Readonly<Record<string, string | number | boolean | null | undefined>>;

export interface WrongCallAnswer {
  readonly differences: readonly Difference[];
  readonly explanation: CallExplanation;
  /** Which of the step's repeated calls got this answer, counted from 1. */
  readonly number: number;
}

function compareFacts(path: FieldPath, wanted: Facts, actual: Facts): Difference[] {
  return Object.entries(wanted)
    .filter(([name, value]) => value !== undefined && value !== (actual[name] ?? null))
    .map(([name, value]) => ({
      path: [...path, name],
      expected: String(value ?? 'none'),
      actual: String(actual[name] ?? 'none'),
    }));
}

function compareStatuses(wanted: readonly StatusExpectation[], { statuses }: RateLimitAnswer): Difference[] {
  const path = ['expect', 'descriptors'];
  if (wanted.length !== statuses.length)
    return [{ path, expected: 'a status for each descriptor', actual: `${statuses.length || 'none'}` }];
  return statuses.map(describeStatus).flatMap(({ resetSeconds: reset, ...status }, i) => {
    return compareFacts([...path, i], wanted[i] ?? {}, { ...status, reset });
  });
}

function compareLimit(name: string, wanted: LimitExpectation | null, answer: RateLimitAnswer): Difference[] {
  const path = ['expect', 'limits', name];
  // Without this check, a misspelt name would pass for a limit that did not apply.
  const names = answer.domain?.limits.map((limit) => limit.name) ?? [];
  if (!names.includes(name))
    return [{ path, expected: 'a limit of the domain', actual: `none of that name${didYouMean(name, names)}` }];
  const usage = tightestByName(answer.usages).get(name);
  if (usage === undefined) return wanted === null ? [] : [{ path, expected: 'it to apply', actual: 'no count' }];
  const { result, used, remaining } = usage;
  if (wanted === null) return [{ path, expected: 'it not to apply', actual: `${result}, with ${used} used` }];
  return compareFacts(path, wanted, { result, used, remaining });
}

function compareCall({ result, descriptors, limits = {} }: Expectation, answer: RateLimitAnswer): Difference[] {
  return [
    ...compareFacts(['expect'], { result }, { result: answer.result }),
    ...(descriptors ? compareStatuses(descriptors, answer) : []),
    ...Object.entries(limits).flatMap(([name, wanted]) => compareLimit(name, wanted, answer)),
  ];
}

/** Sends a step's rate-limit calls, up to the first whose answer is wrong. */
export async function runCalls(chain: Chain, sample: SampleCall, step: Step): Promise<WrongCallAnswer | undefined> {
  const { repeat = 1, expect = {} } = step;
  const call = toRateLimitCall(sample);
  for (let number = 1; number <= repeat; number++) {
    const answer = await chain.rateLimit(call);
    const differences = compareCall(number === repeat ? expect : { result: expect.result }, answer);
    if (differences.length > 0) return { differences, explanation: describeCall(call, answer, chain.snapshot), number };
  }
  return undefined;
}
