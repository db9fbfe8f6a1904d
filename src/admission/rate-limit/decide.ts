import { Denial } from '../../common/denial.js';
import { MAX_DESCRIPTORS } from '../../config/schema/rate-limit-domain.js';
import type { Domain } from '../../policy/domains/domain.js';
import type { Demand } from '../../quota/demand.js';
import { tightest } from '../../quota/usage.js';
import type { Replica } from '../replica.js';
import { MAX_CALL_BYTES, undecided, type DescriptorStatus, type RateLimitAnswer, type RateLimitCall } from './call.js';
import { Charges } from './charges.js';
import { callDemands, descriptorDemands, type DescriptorDemands } from './demands.js';

const UNCOUNTED: DescriptorStatus = { rule: undefined, isUnlimited: false, isOver: false, shown: undefined };

const BOUNDS = `a call may have ${MAX_CALL_BYTES} bytes and ${MAX_DESCRIPTORS} descriptors, each with as many entries`;

function isTooLarge({ descriptors, isUnread }: RateLimitCall): boolean {
  if (isUnread) return true;
  return descriptors.length > MAX_DESCRIPTORS || descriptors.some(({ entries }) => entries.length > MAX_DESCRIPTORS);
}

/** A client can make a call large, so it is refused wherever a limit could have refused it. */
function answerTooLarge(domain: Domain | undefined): RateLimitAnswer {
  if (domain === undefined) return undecided('unknown_domain', undefined);
  if (domain.overrideLimit.action === 'Deny') return undecided('too_large', BOUNDS, domain);
  return undecided('ok', 'the call is too large to count, and the domain is on trial', domain);
}

/** Whether the descriptor tells of something that has happened, which counts whatever the answer is. */
function isReport({ descriptor }: DescriptorDemands): boolean {
  return descriptor.hits !== undefined || descriptor.isRefund === true;
}

function inQuotaMode({ rule }: DescriptorDemands): boolean {
  return rule?.quotaMode === true;
}

function isOverLimit(asked: readonly DescriptorDemands[], charges: Charges): boolean {
  const isOver = ({ demands }: DescriptorDemands): boolean => charges.isOver(demands);
  const quotas = asked.filter(inQuotaMode);
  return asked.some((each) => !inQuotaMode(each) && isOver(each)) || (quotas.length > 0 && quotas.every(isOver));
}

/**
 * Reports and descriptors in quota mode do not depend on the others, so each is a charge of its own. The rest is one
 * charge, all or none. Returns whether the call is over a limit.
 */
async function chargeAll(
  descriptors: readonly DescriptorDemands[],
  ofCall: readonly Demand[],
  charges: Charges,
): Promise<boolean> {
  const asked = descriptors.filter(({ demands }) => demands.length > 0);
  const apart = asked.filter((each) => isReport(each) || inQuotaMode(each));
  const together = [...asked.flatMap((each) => (apart.includes(each) ? [] : each.demands)), ...ofCall];
  if (apart.length === 0) {
    await charges.charge(together);
    return charges.isOver(together);
  }

  await Promise.all(
    apart.map(({ descriptor, demands }) => (descriptor.isRefund ? charges.refund(demands) : charges.charge(demands))),
  );
  await charges.charge(together, isOverLimit(apart, charges) || charges.lacksStore);
  const isOver = isOverLimit(apart, charges) || charges.isOver(together);
  if (isOver || charges.lacksStore)
    await Promise.all(apart.filter((each) => !isReport(each)).map(({ demands }) => charges.giveBack(demands)));
  return isOver;
}

function statusOf({ rule }: DescriptorDemands, demands: readonly Demand[], charges: Charges): DescriptorStatus {
  const visible = charges.usagesOf(demands).filter(({ limit }) => limit.action !== 'Audit');
  return {
    rule,
    isUnlimited: rule?.unlimited === true,
    isOver: charges.isOver(demands),
    shown: visible.length > 0 ? visible.reduce(tightest) : undefined,
  };
}

/** Decides one call of Envoy's rate-limit filter. */
export async function decideRateLimit(
  call: RateLimitCall,
  domain: Domain | undefined,
  { meter, clock }: Replica,
  dryRun: boolean,
): Promise<RateLimitAnswer> {
  if (call.domain === '') return undecided('invalid', 'the domain is empty');
  if (isTooLarge(call)) return answerTooLarge(domain);
  if (call.descriptors.length === 0) return undecided('invalid', 'the call has no descriptors', domain);
  if (domain === undefined)
    return { ...undecided('unknown_domain', undefined), statuses: call.descriptors.map(() => UNCOUNTED) };
  if (domain.fault !== undefined) return undecided('unavailable', domain.fault, domain);

  const nowMs = clock();
  const descriptors = descriptorDemands(domain, call, nowMs);
  const { demands: ofCall, failedLimits } = callDemands(domain, call, nowMs);
  const charges = new Charges(meter, dryRun);
  const isOver = await (ofCall instanceof Denial
    ? chargeAll(descriptors.filter(isReport), [], charges)
    : chargeAll(descriptors, ofCall, charges));

  const { usages, refunds, unanswered } = charges;
  const found = { domain, usages, refunds, unanswered, failedLimits };
  if (ofCall instanceof Denial) return { ...found, result: 'policy_error', reason: ofCall.reason, statuses: [] };
  if (!isOver && charges.lacksStore)
    return { ...found, result: 'unavailable', reason: 'the store does not answer', statuses: [] };
  // The protocol has a status only for each descriptor, so the first one also stands for the limits of the whole call.
  const statuses = descriptors.map((each, i) =>
    statusOf(each, i === 0 ? [...each.demands, ...ofCall] : each.demands, charges),
  );
  return { ...found, result: isOver ? 'over_limit' : 'ok', reason: undefined, statuses };
}
