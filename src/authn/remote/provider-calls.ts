import { Denial, unavailable } from '../../common/denial.js';
import type { MaybePromise } from '../../common/maybe-promise.js';
import { CallSlots } from './call-slots.js';
import type { ProviderCallResult } from './provider.js';
import { RefusalBudget } from './refusal-budget.js';

const MAX_CALLS = 32;
/** Each waiting request counts against Envoy's timeout and circuit breaker, which other routes need too. */
const MAX_WAIT_MS = 1000;
const MAX_WAITING = 256;

export interface Question {
  readonly sha256: string;
  /** Whether the provider accepted this token the last time that it was asked. */
  readonly isKnown: boolean;
  readonly network: string;
  readonly nowMs: number;
}

class Lane {
  readonly slots = new CallSlots(MAX_CALLS, MAX_WAITING);
  waiting = 0;
}

/**
 * Decides which calls to a provider are made. Simultaneous checks of one token share a call. Known tokens have a lane
 * of their own, which made-up tokens cannot enter.
 */
export class ProviderCalls<Answer> {
  private readonly pending = new Map<string, Promise<Answer | Denial>>();
  private readonly knownLane = new Lane();
  private readonly newLane = new Lane();
  private readonly budget = new RefusalBudget();
  private readonly busy: Denial;
  private readonly flooded: Denial;
  private readonly late: Denial;

  constructor(
    label: string,
    private readonly onResult: (result: ProviderCallResult) => void,
  ) {
    this.busy = unavailable(`too many requests already wait for ${label}`);
    this.flooded = unavailable(`too many calls to ${label} about new tokens were refused or failed just now`);
    this.late = unavailable(`${label} did not answer within ${MAX_WAIT_MS / 1000} s`);
  }

  /** Waits a bounded time for the answer. The call goes on after that, so that a retry finds the answer cached. */
  answer(question: Question, call: () => Promise<Answer | Denial>): MaybePromise<Answer | Denial> {
    const lane = this.laneOf(question);
    if (lane.waiting >= MAX_WAITING) return this.shed(this.busy);
    const answer = this.start(question, call);
    if (answer instanceof Denial) return answer;
    lane.waiting++;
    let timer: NodeJS.Timeout;
    const deadline = new Promise<Denial>((resolve) => (timer = setTimeout(resolve, MAX_WAIT_MS, this.late)));
    return Promise.race([answer, deadline]).finally(() => {
      clearTimeout(timer);
      lane.waiting--;
    });
  }

  /** Starts a call, or joins the one that is under way. Returns a denial if the bounds allow none. */
  start(question: Question, call: () => Promise<Answer | Denial>): Promise<Answer | Denial> | Denial {
    const underWay = this.pending.get(question.sha256);
    if (underWay) return underWay;
    const { slots } = this.laneOf(question);
    if (!this.hasBudget(question)) return this.shed(this.flooded);
    if (slots.isFull) return this.shed(this.busy);
    const answer = slots.run(() => this.make(question, call)).finally(() => this.pending.delete(question.sha256));
    this.pending.set(question.sha256, answer);
    return answer;
  }

  private async make(question: Question, call: () => Promise<Answer | Denial>): Promise<Answer | Denial> {
    // The budget may have run out while this call waited for its turn.
    if (!this.hasBudget(question)) return this.shed(this.flooded);
    const answer = await call();
    if (answer instanceof Denial && !question.isKnown) this.budget.charge(question.network, question.nowMs);
    this.onResult(answer instanceof Denial ? (answer.code === 'unavailable' ? 'error' : 'refused') : 'accepted');
    return answer;
  }

  private laneOf({ isKnown }: Question): Lane {
    return isKnown ? this.knownLane : this.newLane;
  }

  private hasBudget({ isKnown, network, nowMs }: Question): boolean {
    return isKnown || this.budget.hasRoom(network, nowMs);
  }

  private shed(denial: Denial): Denial {
    this.onResult('shed');
    return denial;
  }
}
