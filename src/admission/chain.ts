import type { AuthContext, StandIn } from '../authn/authenticator.js';
import { namingReplayedProof } from '../authn/possession/possession-checker.js';
import { Denial, policyError } from '../common/denial.js';
import { ConsumerDirectory } from '../consumers/directory.js';
import { rateLimitHeaders } from '../quota/headers.js';
import { planOf } from '../quota/plans.js';
import { settle, type Completion, type Settlement } from '../quota/settlement.js';
import { buildAnswer, headersToRemove, warningHeaders, type Answer } from './answer.js';
import { authenticate } from './authenticate.js';
import { Decision } from './decision.js';
import { collectDemands } from './charge.js';
import { refuse } from './deny.js';
import type { Replica } from './replica.js';
import type { RawRequest, Request } from '../http/request.js';
import type { PolicySet } from '../policy/policy-set.js';
import { earlyDenialPolicy, match } from './match.js';
import { undecided, type RateLimitAnswer, type RateLimitCall } from './rate-limit/call.js';
import { decideRateLimit } from './rate-limit/decide.js';
import { read } from './read.js';
import { scopePolicies } from './scope.js';
import type { Snapshot } from '../policy/snapshot.js';
import { stripCredentials } from './strip.js';
import { validate } from './validate.js';

export { refuse };

export interface CheckOptions {
  readonly standIn?: StandIn;
  /** Spend nothing, not even a single-use token. The usages are then those before the request. */
  readonly dryRun?: boolean;
  /** Fill `Decision.rules`. */
  readonly trace?: boolean;
}

/** Says where an unexpected error arose. Its message is left out, because it might quote a credential. */
function locate(error: unknown): string {
  if (!(error instanceof Error)) return 'internal error';
  return `internal error: ${error.name} ${/^\s+(at .*:\d+:\d+\)?)$/m.exec(error.stack ?? '')?.[1] ?? ''}`;
}

/** Starts from a new decision, since the old one may be half written. The error may have come from wording a denial. */
function refuseAfterError(error: unknown, { denialPolicy }: Decision): Decision {
  const denial = policyError(locate(error));
  try {
    return refuse(denial, Object.assign(new Decision(), { denialPolicy }));
  } catch {
    return refuse(denial);
  }
}

function respond({ status, headers, body }: Answer & { status: number }, decision: Decision): void {
  decision.verdict = 'respond';
  decision.status = status;
  decision.headers.push(...headers);
  decision.body = body;
}

/** Decides requests under one configuration. A request keeps its chain to the end, so it never sees half a reload. */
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

  /** Decides one request. It never rejects: whatever goes wrong becomes a denial. */
  async check(raw: RawRequest, options: CheckOptions = {}): Promise<Decision> {
    const decision = new Decision();
    if (options.trace) decision.rules = [];
    try {
      const denial = await this.runPhases(raw, options, decision);
      return denial ? refuse(denial, decision) : decision;
    } catch (error) {
      return refuseAfterError(error, decision);
    }
  }

  /** Decides one call of Envoy's rate-limit filter. It never rejects. A dry run spends nothing. */
  async rateLimit(call: RateLimitCall, dryRun = false): Promise<RateLimitAnswer> {
    const domain = this.snapshot.domains.get(call.domain);
    try {
      return await decideRateLimit(call, domain, this.replica, dryRun);
    } catch (error) {
      return undecided('unavailable', locate(error), domain);
    }
  }

  settle(completions: readonly Completion[]): Promise<Settlement[]> {
    const { store, follower, clock } = this.replica;
    return settle(completions, {
      counters: store.counters,
      amendments: this.replica.meter.amendments,
      ticketKey: follower.ticketKey,
      nowMs: clock(),
      findLimit: (owner, name) => this.snapshot.limits.get(`${owner}/${name}`),
    });
  }

  /** Runs the phases in order, records what each found, and returns the first denial. */
  private async runPhases(
    raw: RawRequest,
    { standIn, dryRun = false }: CheckOptions,
    decision: Decision,
  ): Promise<Denial | undefined> {
    const { snapshot, replica } = this;

    // Read
    const request = read(raw, replica);
    if (request instanceof Denial) {
      decision.denialPolicy = earlyDenialPolicy(snapshot, undefined);
      return request;
    }
    decision.request = request;

    // Match
    const { policies, params, outcome: policySet } = match(snapshot, request, decision.rules);
    decision.policies = policies;
    // A client reads the RFC 9728 document in order to log in, so no policy stands in its way.
    const document = snapshot.resourceDocuments.answerTo(
      request,
      policySet instanceof Denial ? undefined : policySet.candidates,
    );
    if (document) {
      respond(document, decision);
      return undefined;
    }
    decision.denialPolicy = policySet instanceof Denial ? earlyDenialPolicy(snapshot, request) : policySet.denialPolicy;
    if (policySet instanceof Denial) return policySet;
    decision.candidates = policySet.candidates;
    decision.requiredScopes = policySet.requiredScopes;

    // Authenticate
    const found = authenticate(policySet, request, standIn, this.auth);
    const { authenticator, outcome, credential } = found instanceof Promise ? await found : found;
    decision.authenticator = authenticator;
    const authenticated = outcome instanceof Promise ? await outcome : outcome;
    if (authenticated instanceof Denial) return authenticated;
    const acceptedBy = policySet.candidates.find(({ name }) => name === authenticator);
    const proven = replica.possession.check(authenticated, acceptedBy, credential, request, standIn);
    const identity = proven instanceof Promise ? await proven : proven;
    if (identity instanceof Denial) return identity;
    decision.identity = identity;
    if (identity.key && !dryRun && !standIn) replica.consumerCache.keyUses.note(identity.key.id, request.timeMs);
    const plan = planOf(identity, snapshot.plans, request.timeMs);
    if (plan instanceof Denial) return plan;
    decision.plan = plan?.name;
    const caller = { identity, plan };
    const scoped = scopePolicies(policySet, params, request, caller);

    // Validate
    const { violations, annotations, denial } = validate(scoped, identity, decision.rules);
    decision.violations = violations;
    decision.annotations = annotations;
    if (denial) return denial;

    // Charge. Whatever can fail is evaluated first, even the answer, so that there is seldom anything to give back.
    const { demands, failedLimits } = collectDemands(scoped, request, caller);
    decision.failedLimits = failedLimits;
    if (demands instanceof Denial) return demands;
    decision.demands = demands;
    const earlyAnswer = policySet.answerNeedsQuota ? undefined : buildAnswer(scoped);
    if (earlyAnswer instanceof Denial) return earlyAnswer;
    const { nonce } = identity;
    const metered = await replica.meter.charge({ demands, callerHash: identity.callerHash, nonce, dryRun });
    decision.usages = metered.usages;
    decision.unanswered = metered.unanswered;

    // Answer
    const answer = metered.denial ?? earlyAnswer ?? buildAnswer(scoped, { usages: metered.usages, failedLimits });
    if (answer instanceof Denial && !metered.denial && !dryRun)
      decision.usages = await replica.meter.giveBack(metered.usages, nonce);
    decision.headers = rateLimitHeaders(decision.usages, policySet.headerStyles);
    if (answer instanceof Denial) return namingReplayedProof(answer, identity);
    this.admit(answer, policySet, request, decision);
    return undefined;
  }

  private admit({ status, headers, body }: Answer, policySet: PolicySet, request: Request, decision: Decision): void {
    decision.headers.push(...warningHeaders(decision.violations, decision.usages));
    if (status !== undefined) return respond({ status, headers, body }, decision);
    decision.status = 200;
    decision.verdict = 'allow';
    const removed = headersToRemove(policySet, this.snapshot.guardedHeaders, request, headers);
    const changes = stripCredentials(policySet, request, { set: headers, removed });
    decision.upstreamHeaders = changes.set;
    decision.secretHeaders = policySet.secretHeaders;
    decision.removedHeaders = changes.removed;
    decision.strippedQuery = changes.query;
    decision.ticket = this.replica.tickets.issue(decision.usages, this.replica.follower.ticketKey, request);
  }
}
