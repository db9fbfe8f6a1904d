import { digestOf } from '../../common/digest.js';
import { stringifyJson } from '../../common/json.js';
import type { Snapshot } from '../../policy/snapshot.js';
import type { MeteredLimits } from './metered-limits.js';

/** Returns the hashes under which the limits count this consumer and nobody else. */
export function consumerHashes(id: string, { limits }: MeteredLimits): string[] {
  const byId = limits.some(({ key }) => key?.source.trim() === 'identity.id');
  return [digestOf(['consumer', id]), ...(byId ? [digestOf(['key', stringifyJson(id)])] : [])];
}

/**
 * Returns, in order, every hash whose history a report could print under this name: a Consumer's, a subject's at each
 * authenticator, and that of a key whose value is this text or this JSON.
 */
export function callerHashes(caller: string, { resources }: Snapshot): string[] {
  const subjects = [...resources.Authenticator.keys()].map((name) => ['subject', name, caller]);
  const owners = [['consumer', caller], ['key', stringifyJson(caller)], ['key', caller], ...subjects];
  return owners.map((owner) => digestOf(owner)).sort();
}
