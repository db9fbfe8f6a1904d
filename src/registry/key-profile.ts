import { expiryMs } from '../consumers/consumer.js';
import type { StoredApiKey } from '../consumers/record.js';
import { isReplacedBy } from './credentials.js';
import type { Rotation } from './inputs.js';
import { invalidField } from './refusal.js';

type KeyProfile = Pick<StoredApiKey, 'name' | 'scopes'>;

/** Gives a key the fields that are set in `given`, and keeps its others. */
export function withKeyProfile(key: StoredApiKey, given: KeyProfile & { readonly last4?: string }): StoredApiKey {
  const { id, authenticator, sha256, createdAt, expiresAt } = key;
  const { name = key.name, scopes = key.scopes, last4 = key.last4 } = given;
  return { id, authenticator, sha256, createdAt, expiresAt, name, scopes, last4 };
}

function shared<F extends keyof KeyProfile>(keys: readonly StoredApiKey[], field: F): KeyProfile[F] {
  const forms = keys.map(({ name, scopes }) => (field === 'name' ? name : scopes && [...new Set(scopes)].sort()));
  if (new Set(forms.map((form) => JSON.stringify(form))).size <= 1) return keys[0]?.[field];
  const cure = `say which one to rotate with replaces, or give the new key's ${field}`;
  throw invalidField([field], `the keys that this would end differ in it; ${cure}`, 'conflict');
}

/**
 * Returns a new key's name and scopes: those that are given, else those of the keys that it replaces. Expired keys
 * count only if no other is replaced, so that a late rotation does not widen a key.
 */
export function profileAfterRotation(
  keys: readonly StoredApiKey[],
  added: KeyProfile & Rotation,
  nowMs: number,
): KeyProfile {
  const replaced = keys.filter((key) => isReplacedBy(added, key));
  const working = replaced.filter(({ expiresAt }) => nowMs < expiryMs(expiresAt));
  const sources = working.length > 0 ? working : replaced;
  return { scopes: added.scopes ?? shared(sources, 'scopes'), name: added.name ?? shared(sources, 'name') };
}
