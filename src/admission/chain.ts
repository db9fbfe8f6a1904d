import type { AuthContext, StandIn } from '../authn/authenticator.js';
import { Denial, policyError } from '../common/denial.js';
import { ConsumerDirectory } from '../consumers/directory.js';
import { rateLimitHeaders } from '../quota/headers.js';
import { planOf } from '../quota/plans.js';
import { settle, type Completion, type Settlement } from '../quota/settlement.js';
import { buildAnswer, headersToRemove, warningHeaders, type Answer } from './answer.js';
import { authenticate } from './authenticate.js';
import { Decision } from './decision.js';
import { collectDemands } from './charge.js';
import { deny } from './deny.js';
import type { Replica } from './replica.js';
import { Request, type RawRequest } from '../http/request.js';
import type { PolicySet } from '../policy/policy-set.js';
import { selectPolicies } from './match.js';
import type { Snapshot } from '../policy/snapshot.js';
import { validate } from './validate.js';

export interface CheckOptions {
  readonly standIn?: StandIn;
  /** Spend nothing, not even a single-use token. The usages are then those before the request. */
  readonly dryRun?: boolean;
  /** Fill `Decision.rules`. */
  readonly trace?: boolean;
}

/** Where a fault of ours arose, without its message, which might quote a credential. */
function locate(error: unknown): string {
  if (!(error instanceof Error)) return 'internal error';
  return `internal error: ${error.name} ${/^\s+(at .*:\d+:\d+\)?)$/m.exec(error.stack ?? '')?.[1] ?? ''}`;
}

/** One configuration at work on one replica. A request holds its chain to the end, so it never sees half a reload. */
export class Chain {
  readonly auth: AuthContext;

  constructor(
    readonly snapshot: Snapshot,
    readonly replica: Replica,
  ) {
    this.auth = {
      consumers: new ConsumerDirectory(snapshot.consumers, replica.consumerCache),
      revocations: replica.revocations,
      isFresh: (nowMs) => replica.follower.isFresh(nowMs),
    };
  }

  /** Never rejects: whatever goes wrong is a denial. */
  async check(raw: RawRequest, options: CheckOptions = {}): Promise<Decision> {
    const decision = new Decision();
    if (options.trace) decision.rules = [];
    try {
      const denial = await this.runPhases(raw, options, decision);
      return denial ? deny(decision, denial) : decision;
    } catch (error) {
      return deny(new Decision(), policyError(locate(error)));
    }
  }

  settle(completions: readonly Completion[]): Promise<Settlement[]> {
    const { store, follower, clock } = this.replica;
    return settle(completions, {
      counters: store.counters,
      ticketKey: follower.ticketKey,
      nowMs: clock(),
      findLimit: (owner, name) => this.snapshot.limits.get(`${owner}/${name}`),
    });
  }

  /** The first denial ends it. */
  private async runPhases(
    raw: RawRequest,
    { standIn, dryRun = false }: CheckOptions,
    decision: Decision,
  ): Promise<Denial | undefined> {
    const { snapshot, replica } = this;
    const request = Request.read(raw, replica.trustedHops, replica.clock());
    if (request instanceof Denial) return request;
    decision.request = request;

    const selection = selectPolicies(snapshot, request, decision);
    if (selection instanceof Denial) return selection;
    const { policySet } = selection;

    const outcome = authenticate(policySet, request, standIn, this.auth, decision);
    const identity = outcome instanceof Promise ? await outcome : outcome;
    if (identity instanceof Denial) return identity;
    decision.identity = identity;
    const plan = planOf(identity, snapshot.plans, request.timeMs);
    if (plan instanceof Denial) return plan;
    decision.plan = plan?.name;

    const violation = validate(selection, decision);
    if (violation) return violation;

    const demands = collectDemands(selection, request, identity, plan, decision);
    if (demands instanceof Denial) return demands;
    // Whatever can fail is done before the charge, so that there is seldom anything to give back.
    const early = policySet.answerNeedsQuota ? undefined : buildAnswer(selection);
    if (early instanceof Denial) return early;
    const { nonce } = identity;
    const metered = await replica.meter.charge({ demands, callerHash: identity.callerHash, nonce, dryRun });
    decision.usages = metered.usages;
    decision.unanswered = metered.unanswered;

    const answer = metered.denial ?? early ?? buildAnswer(selection);
    if (answer instanceof Denial && !metered.denial && !dryRun)
      decision.usages = await replica.meter.giveBack(metered.usages, nonce);
    decision.headers = rateLimitHeaders(decision.usages, policySet.headerStyles);
    if (answer instanceof Denial) return answer;
    this.admit(answer, policySet, request, decision);
    return undefined;
  }

  private admit({ status, headers, body }: Answer, policySet: PolicySet, request: Request, decision: Decision): void {
    decision.headers.push(...warningHeaders(decision));
    decision.status = status ?? 200;
    if (status !== undefined) {
      decision.verdict = 'respond';
      decision.headers.push(...headers);
      decision.body = body;
      return;
    }
    decision.verdict = 'allow';
    decision.upstreamHeaders = headers;
    decision.removedHeaders = headersToRemove(policySet, this.snapshot.guardedHeaders, request, headers);
    decision.ticket = this.replica.tickets.print(decision.usages, this.replica.follower.ticketKey, request);
  }
}
