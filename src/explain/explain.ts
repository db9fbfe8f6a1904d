import * as z from 'zod';
import { sampleRequest, standIn, toRawRequest } from '../config/schema/sample-request.js';
import { Chain } from '../admission/chain.js';
import { describeDecision, type Explanation } from './decision.js';
import { DryRunMeter } from './dry-run-meter.js';

export { describeDecision, type Explanation };

export const explainInput = z.strictObject({ request: sampleRequest, as: standIn.optional() });
export type ExplainInput = z.output<typeof explainInput>;

/** Says what answer the request would get now, and why. It spends nothing, not even a single-use token. */
export async function explain({ snapshot, replica }: Chain, input: ExplainInput): Promise<Explanation> {
  const dryRunChain = new Chain(snapshot, { ...replica, meter: new DryRunMeter(replica) });
  const decision = await dryRunChain.check(toRawRequest(input.request), {
    standIn: input.as,
    dryRun: true,
    trace: true,
  });
  const explanation = describeDecision(decision, snapshot);

  const notes = ['a dry run: nothing was spent'];
  if (decision.verdict !== 'deny' && decision.usages.length > 0) {
    notes.push('counters and headers are shown as they would stand once the request is charged');
    if (decision.usages.some(({ limit }) => limit.settle))
      notes.push("settle corrects a cost after the upstream's answer");
  }
  if (input.as) notes.push('the stand-in has no signature or key to check');
  return { ...explanation, notes: [...explanation.notes, ...notes] };
}
