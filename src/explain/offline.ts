import { kindOf } from '../authn/kinds.js';
import { systemClock as clock } from '../common/clock.js';
import { silentLog as log } from '../common/log.js';
import type { ReadResult } from '../config/read-files.js';
import type { SampleCall } from '../config/schema/sample-call.js';
import { skipSecrets, wherePresent, type SecretReader } from '../config/secrets.js';
import { SecretCipher } from '../consumers/secret-cipher.js';
import { createMemoryStore } from '../store/memory/memory-store.js';
import { Chain } from '../admission/chain.js';
import { explain, type ExplainInput, type Explanation } from './explain.js';
import type { CallExplanation } from './call.js';
import { explainCall } from './explain-call.js';
import type { Snapshot } from '../policy/snapshot.js';
import { loadSnapshot } from '../policy/load.js';
import { createReplica } from '../admission/replica.js';

const MAX_UNREAD_SHOWN = 5;

export interface OfflineOptions {
  readonly readSecret: SecretReader;
  readonly trustedHops: number;
}

async function emptyChain(snapshot: Snapshot, trustedHops: number): Promise<Chain> {
  const store = createMemoryStore(clock);
  const replica = createReplica({ store, clock, log, cipher: new SecretCipher(), trustedHops, storeStaleMs: Infinity });
  await replica.follower.sync();
  return new Chain(snapshot, replica);
}

export async function explainCallOffline(read: ReadResult, call: SampleCall): Promise<CallExplanation> {
  const explanation = await explainCall(await emptyChain(loadSnapshot(read, { readSecret: skipSecrets }), 0), call);
  return { ...explanation, notes: [...explanation.notes, 'offline: counters start empty'] };
}

/** Explains with no server and no network. A secret that cannot be read is reported only if the token may need it. */
export async function explainOffline(
  read: ReadResult,
  input: ExplainInput,
  options: OfflineOptions,
): Promise<Explanation> {
  const unread = new Set<string>();
  const snapshot = loadSnapshot(read, { readSecret: wherePresent(options.readSecret, (cause) => unread.add(cause)) });
  const explanation = await explain(await emptyChain(snapshot, options.trustedHops), input);

  const notes = [...explanation.notes, 'offline: counters start empty, and no stored consumer or revocation is known'];
  const { authenticator = '', answer } = explanation;
  const spec = snapshot.resources.Authenticator.get(authenticator)?.spec;
  const needs = spec && kindOf(spec).traits().needs;
  if (needs && !input.as && ['invalid_token', 'unavailable'].includes(answer.code)) {
    if (needs === 'provider')
      notes.push('offline: no key server is asked, nor any other provider, so stand in for the token with --as');
    else notes.push(...[...unread].slice(0, MAX_UNREAD_SHOWN).map((cause) => `a secret was not read: ${cause}`));
  }
  return { ...explanation, notes };
}
