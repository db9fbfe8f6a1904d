import { randomBytes } from 'node:crypto';
import { Chain } from '../admission/chain.js';
import type { CallExplanation } from '../explain/call.js';
import { describeDecision, type Explanation } from '../explain/decision.js';
import { createReplica } from '../admission/replica.js';
import type { Clock } from '../common/clock.js';
import { silentLog } from '../common/log.js';
import type { Step } from '../config/schema/test.js';
import { SecretCipher } from '../consumers/secret-cipher.js';
import { runCalls } from './call-step.js';
import { runChange } from './change-step.js';
import type { Difference } from './compare.js';
import { OpenRequests } from './open-requests.js';
import { timeAfter } from './read-tests.js';
import { runRequests, type WrongAnswer } from './request-step.js';
import type { TestCase } from './suite.js';
import { createTestStore, takeDown } from './test-store.js';

const MAX_SECRET_NOTES = 3;

export interface Failure {
  /** The index of the step that failed, counted from 0. */
  readonly stepIndex: number;
  /** Which of a repeated step's requests or calls failed, from 1. */
  readonly requestNumber?: number;
  readonly nowMs: number;
  readonly differences: readonly Difference[];
  readonly explanation?: Explanation | CallExplanation;
}

export interface TestResult {
  readonly test: TestCase;
  readonly failure: Failure | undefined;
  readonly durationMs: number;
}

async function emptyChain({ snapshot, spec }: TestCase, clock: Clock): Promise<Chain> {
  const replica = createReplica({
    store: createTestStore(spec.steps, clock),
    clock,
    log: silentLog,
    cipher: new SecretCipher(randomBytes(32).toString('base64')),
    trustedHops: spec.trustedHops,
    storeStaleMs: Infinity,
  });
  await replica.follower.sync();
  return new Chain(snapshot, replica);
}

/** Explains a wrong answer, with notes on the ways in which a Test differs from a server that may have caused it. */
function explain({ decision }: WrongAnswer, step: Step, test: TestCase, unsettled: Set<string>): Explanation {
  const explanation = describeDecision(decision, test.snapshot);
  const notes = [...explanation.notes, ...Array.from(unsettled, (reason) => `an earlier settle failed: ${reason}`)];
  if (!step.as && ['invalid_token', 'unavailable'].includes(decision.code))
    notes.push(...test.unreadSecrets.slice(0, MAX_SECRET_NOTES).map((reason) => `a secret was not read: ${reason}`));
  const { remoteKeySets, authenticators } = test.snapshot;
  const needsProvider = remoteKeySets.length > 0 || authenticators.get(decision.authenticator ?? '')?.isRemote;
  if (decision.code === 'unavailable' && needsProvider)
    notes.push('a Test asks no key server or other provider, so stand in for the token with "as"');
  return { ...explanation, notes };
}

async function firstFailure(test: TestCase): Promise<Failure | undefined> {
  let nowMs = Date.parse(test.spec.start);
  const chain = await emptyChain(test, () => nowMs);
  const open = new OpenRequests(chain);
  for (const [stepIndex, step] of test.spec.steps.entries()) {
    nowMs = timeAfter(step, nowMs);
    if (step.advance !== undefined || step.advanceTo !== undefined) await open.renew();
    if (step.end !== undefined) await open.end(open.take(step.end), step.response);
    if (step.lose !== undefined) open.take(step.lose);
    if (step.store === 'down') takeDown(chain.replica.store);
    if (step.rateLimit !== undefined) {
      const wrong = await runCalls(chain, step.rateLimit, step);
      if (wrong === undefined) continue;
      const { number, differences, explanation } = wrong;
      return { stepIndex, requestNumber: number, nowMs, differences, explanation };
    }
    if (step.request === undefined) {
      const differences = await runChange(chain, step);
      if (differences.length > 0) return { stepIndex, nowMs, differences };
      continue;
    }
    const wrong = await runRequests(chain, step.request, step, open);
    if (wrong === undefined) continue;
    const explanation = explain(wrong, step, test, open.unsettled);
    return { stepIndex, requestNumber: wrong.number, nowMs, differences: wrong.differences, explanation };
  }
  return undefined;
}

/** Runs one Test through the real chain, on an empty store and a clock that only its steps move. */
export async function runTest(test: TestCase): Promise<TestResult> {
  const startedMs = performance.now();
  const failure = await firstFailure(test);
  return { test, failure, durationMs: performance.now() - startedMs };
}
