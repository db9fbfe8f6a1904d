import { revocationId, revocationRow } from '../../authn/revocation.js';
import { isInForce, requireRevocable, mergeWithStored } from '../../registry/revoker.js';
import { expiryMs, keyIdOf } from '../../consumers/consumer.js';
import {
  refuseIfDeclared,
  encryptSecret,
  secretBytes,
  checkKey,
  checkSecret,
  checkRecordSize,
} from '../../registry/credentials.js';
import type { RegistryConfig } from '../../registry/credentials.js';
import { ConsumerDraft } from '../../registry/draft.js';
import { newSecretId } from '../../registry/issue.js';
import { withKeyProfile } from '../../registry/key-profile.js';
import { consumerRow } from '../../registry/consumer-row.js';
import { parseConsumerRecord } from '../../consumers/record.js';
import type { ConsumerRecord, StoredApiKey, StoredSigningSecret } from '../../consumers/record.js';
import { invalidField } from '../../registry/refusal.js';
import type { SecretCipher } from '../../consumers/secret-cipher.js';
import { isoTime } from '../../registry/view.js';
import type { RowWrite } from '../../store/records.js';
import type { ConsumerLine, ResolvedPatchLine, RevocationLine } from './format.js';

export interface MergeContext {
  readonly config: RegistryConfig;
  readonly cipher: SecretCipher;
  readonly nowMs: number;
  /** Whether to skip checking the lines against the configuration. */
  readonly force: boolean;
}

/**
 * Adds a credential to the list. If it is there already, the earlier expiry wins, so an old export cannot undo a
 * rotation.
 */
function addOrShorten<T extends { expiresAt?: string }>(list: T[], added: T, sameAt: number): void {
  const same = list[sameAt];
  if (same === undefined) list.push(added);
  else if (expiryMs(added.expiresAt) < expiryMs(same.expiresAt)) list[sameAt] = { ...same, expiresAt: added.expiresAt };
}

function mergeKeys(
  line: ConsumerLine | ResolvedPatchLine,
  record: ConsumerRecord,
  { config, force, nowMs }: MergeContext,
): StoredApiKey[] {
  const keys = [...record.apiKeys];
  const createdAt = line.kind === 'ConsumerPatch' ? isoTime(nowMs) : undefined;
  const given = line.apiKeys.map((entry) => {
    const key = withKeyProfile({ createdAt, ...entry, id: keyIdOf(entry) }, entry);
    const sameAt = keys.findIndex(({ id }) => id === key.id);
    const same = keys[sameAt];
    if (same) keys[sameAt] = withKeyProfile(same, entry);
    addOrShorten(keys, key, sameAt);
    return key;
  });
  given.forEach((key, i) => {
    const others = keys.filter((other) => other !== key);
    if (!force && others.length < keys.length) checkKey(config, key, others, ['apiKeys', i]);
  });
  return keys;
}

function mergeSecrets(line: ConsumerLine, record: ConsumerRecord, context: MergeContext): StoredSigningSecret[] {
  const { config, cipher, force } = context;
  const secrets = [...record.signingSecrets];
  line.signingSecrets.forEach((entry, i) => {
    const path = ['signingSecrets', i];
    const { authenticator, createdAt, expiresAt, encrypted } = entry;
    const owner = { consumerId: line.id, authenticator };
    const bytes = encrypted === undefined ? secretBytes(entry, path) : cipher.decrypt(encrypted, owner);
    if (bytes === undefined) {
      const causes = 'TOLLGATE_ENCRYPTION_KEY lacks its key, or the id or authenticator was changed';
      throw invalidField([...path, 'encrypted'], `the server cannot decrypt it: ${causes}`);
    }
    if (!force) checkSecret(config, entry, encrypted === undefined ? bytes : undefined, path);
    const id = entry.id === undefined || secrets.some((own) => own.id === entry.id) ? newSecretId() : entry.id;
    const secret =
      encrypted !== undefined && cipher.isCurrent(encrypted)
        ? { id, authenticator, createdAt, expiresAt, encrypted }
        : encryptSecret(cipher, line.id, { ...entry, id }, bytes);
    const sameAt = secrets.findIndex((own) => cipher.decrypt(own.encrypted, owner)?.equals(bytes));
    addOrShorten(secrets, secret, sameAt);
  });
  return secrets;
}

/** A Consumer line acts as a PUT, and a ConsumerPatch line as a PATCH. Neither removes a credential. */
export function mergeConsumer(
  line: ConsumerLine | ResolvedPatchLine,
  stored: string | undefined,
  context: MergeContext,
): RowWrite {
  const { config, cipher, nowMs, force } = context;
  const before = stored === undefined ? undefined : parseConsumerRecord(stored);
  const draft = new ConsumerDraft(line.id, before, config, cipher, nowMs);
  if (line.kind === 'Consumer') draft.setProfile(line);
  else draft.patchProfile(line);
  if (!force) {
    refuseIfDeclared(config, line.id);
    draft.checkPlan();
    draft.checkOverrides({ mayHaveExpired: true });
  }
  const record = {
    ...draft.record,
    planSince: line.planSince ?? draft.record.planSince,
    apiKeys: mergeKeys(line, draft.record, context),
    signingSecrets: line.kind === 'Consumer' ? mergeSecrets(line, draft.record, context) : draft.record.signingSecrets,
  };
  checkRecordSize(record);
  return consumerRow(record);
}

/** Returns `undefined` for a revocation that has expired. */
export function mergeRevocation(
  line: RevocationLine,
  stored: string | undefined,
  { config, nowMs, force }: MergeContext,
): RowWrite | undefined {
  const { authenticator, fingerprint, subject, jti, expiresAt, revokedAt = isoTime(nowMs) } = line;
  const revocation = { id: revocationId(line), authenticator, fingerprint, subject, jti, expiresAt, revokedAt };
  if (!isInForce(revocation, nowMs)) return undefined;
  if (!force) requireRevocable(config.resources, authenticator);
  return revocationRow(mergeWithStored(revocation, stored, nowMs));
}
