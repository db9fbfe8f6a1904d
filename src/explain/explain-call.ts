import * as z from 'zod';
import type { Chain } from '../admission/chain.js';
import type { RateLimitAnswer, RateLimitCall } from '../admission/rate-limit/call.js';
import { descriptorDemands } from '../admission/rate-limit/demands.js';
import { sampleCall, type SampleCall } from '../config/schema/sample-call.js';
import { usageOf, type Usage } from '../quota/usage.js';
import { describeCall, type CallExplanation } from './call.js';
import { withCost } from './dry-run-meter.js';
import { toRateLimitCall } from './sample-call.js';

export const explainCallInput = z.strictObject({ rateLimit: sampleCall });

/** Gives a dry run's answer with its counters as a real call would leave them. */
function afterCall(call: RateLimitCall, answer: RateLimitAnswer): RateLimitAnswer {
  const { domain, result, usages, statuses } = answer;
  if (domain === undefined || usages.length === 0) return answer;
  const after = new Map<Usage, Usage>();
  for (const usage of result === 'ok' ? usages : [])
    if (usage.result === 'allowed') after.set(usage, withCost(usage, usage.cost));
  // A descriptor that is over keeps all of its limits from being charged. Reports and refunds count in any case.
  for (const { descriptor, demands } of descriptorDemands(domain, call, 0)) {
    const own = demands.flatMap((demand) => usageOf(demand, usages) ?? []);
    const isOver = own.some((usage) => usage.result === 'denied');
    for (const usage of own) {
      if (descriptor.isRefund) after.set(usage, withCost(usage, -(descriptor.hits ?? call.hits)));
      else if (descriptor.hits !== undefined) after.set(usage, withCost(usage, usage.cost));
      else if (isOver) after.delete(usage);
    }
  }
  const moved = (usage: Usage): Usage => after.get(usage) ?? usage;
  return {
    ...answer,
    usages: usages.map(moved),
    statuses: statuses.map((status) => ({ ...status, shown: status.shown && moved(status.shown) })),
  };
}

/** Says what answer a rate-limit call would get now, and why. It spends nothing. */
export async function explainCall(chain: Chain, sample: SampleCall): Promise<CallExplanation> {
  const call = toRateLimitCall(sample);
  const answer = afterCall(call, await chain.rateLimit(call, true));
  const explanation = describeCall(call, answer, chain.snapshot);
  const notes = [...explanation.notes, 'a dry run: nothing was spent'];
  if (answer.usages.length > 0) notes.push('counters are shown as they would stand after the call');
  return { ...explanation, notes };
}
