import type { Chain } from '../admission/chain.js';
import { Revoker } from '../registry/revoker.js';
import { sha256Hex } from '../common/digest.js';
import { formatDuration } from '../common/duration.js';
import type { Step } from '../config/schema/test.js';
import { Refusal } from '../registry/refusal.js';
import { ConsumerRegistry } from '../registry/consumer-registry.js';
import { shown, type Difference } from './compare.js';
import { signToken } from './sign.js';

function written(durationMs: number | undefined): string | undefined {
  return durationMs === undefined ? undefined : formatDuration(durationMs);
}

async function change({ snapshot, replica }: Chain, step: Step): Promise<void> {
  const registry = new ConsumerRegistry(snapshot, replica);
  if (step.consumer) await registry.put(step.consumer.id, step.consumer);
  if (step.key) {
    const { consumer, value, overlap, ...key } = step.key;
    await registry.addKey(consumer, { ...key, sha256: sha256Hex(value), overlap: written(overlap) });
  }
  if (step.secret) {
    const { consumer, overlap, ...secret } = step.secret;
    await registry.addSecret(consumer, { ...secret, overlap: written(overlap) });
  }
  if (step.revoke) {
    const { token } = step.revoke;
    const text = typeof token === 'object' ? await signToken(token) : token;
    await new Revoker(snapshot, replica).revoke({ ...step.revoke, token: text });
  }
}

/** Does what the admin API would for a `consumer`, `key`, `secret` or `revoke` step. */
export async function runChange(chain: Chain, step: Step): Promise<Difference[]> {
  let refusal: string | undefined;
  try {
    await change(chain, step);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    refusal = error.message;
  }
  const { refused } = step;
  if (refused === undefined ? refusal === undefined : refusal?.includes(refused)) return [];
  const expected = refused === undefined ? 'none' : `text with ${shown(refused)}`;
  return [{ path: ['refused'], expected, actual: refusal ?? 'none' }];
}
