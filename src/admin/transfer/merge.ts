import { revocationId, revocationRow } from '../../authn/revocation.js';
import { isInForce, requireRevocable, widest } from '../../registry/revoker.js';
import { expiryMs } from '../../consumers/consumer.js';
import { refuseIfDeclared, sealSecret, secretBytes, vetKey, vetSecret, vetSize } from '../../registry/credentials.js';
import type { Catalog } from '../../registry/credentials.js';
import { ConsumerDraft } from '../../registry/draft.js';
import { newSecretId } from '../../registry/issue.js';
import { consumerRow } from '../../registry/consumer-row.js';
import { parseConsumerRecord } from '../../consumers/record.js';
import type { ConsumerRecord, StoredApiKey, StoredSigningSecret } from '../../consumers/record.js';
import { invalidField } from '../../registry/refusal.js';
import type { SecretCipher } from '../../consumers/secret-cipher.js';
import { isoTime, keyIdOf } from '../../registry/view.js';
import type { RowWrite } from '../../store/records.js';
import type { ConsumerLine, RevocationLine } from './format.js';

export interface MergeContext {
  readonly catalog: Catalog;
  readonly cipher: SecretCipher;
  readonly nowMs: number;
  /** Do not hold the lines against the configuration. */
  readonly force: boolean;
}

/** Adds a credential unless it is there already. Then the earlier end stands, so an old export undoes no rotation. */
function include<T extends { expiresAt?: string }>(list: T[], added: T, sameAt: number): void {
  const same = list[sameAt];
  if (same === undefined) list.push(added);
  else if (expiryMs(added.expiresAt) < expiryMs(same.expiresAt)) list[sameAt] = { ...same, expiresAt: added.expiresAt };
}

function mergeKeys(line: ConsumerLine, record: ConsumerRecord, { catalog, force }: MergeContext): StoredApiKey[] {
  const keys = [...record.apiKeys];
  const given = line.apiKeys.map(({ authenticator, sha256, createdAt, expiresAt }) => {
    const key = { id: keyIdOf({ authenticator, sha256 }), authenticator, sha256, createdAt, expiresAt };
    const sameAt = keys.findIndex(({ id }) => id === key.id);
    include(keys, key, sameAt);
    return key;
  });
  given.forEach((key, i) => {
    const others = keys.filter((other) => other !== key);
    if (!force && others.length < keys.length) vetKey(catalog, key, others, ['apiKeys', i]);
  });
  return keys;
}

function mergeSecrets(line: ConsumerLine, record: ConsumerRecord, context: MergeContext): StoredSigningSecret[] {
  const { catalog, cipher, force } = context;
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
    if (!force) vetSecret(catalog, entry, encrypted === undefined ? bytes : undefined, path);
    const id = entry.id === undefined || secrets.some((own) => own.id === entry.id) ? newSecretId() : entry.id;
    const secret =
      encrypted !== undefined && cipher.isCurrent(encrypted)
        ? { id, authenticator, createdAt, expiresAt, encrypted }
        : sealSecret(cipher, line.id, { ...entry, id }, bytes);
    const sameAt = secrets.findIndex((own) => cipher.decrypt(own.encrypted, owner)?.equals(bytes));
    include(secrets, secret, sameAt);
  });
  return secrets;
}

/** As a PUT does, it replaces the consumer's fields and only adds to its credentials. */
export function mergeConsumer(line: ConsumerLine, stored: string | undefined, context: MergeContext): RowWrite {
  const { catalog, cipher, nowMs, force } = context;
  const before = stored === undefined ? undefined : parseConsumerRecord(stored);
  const draft = new ConsumerDraft(line.id, before, catalog, cipher, nowMs);
  draft.setProfile(line);
  if (!force) {
    refuseIfDeclared(catalog, line.id);
    draft.vetPlan();
  }
  const record = {
    ...draft.record,
    planSince: line.planSince ?? draft.record.planSince,
    apiKeys: mergeKeys(line, draft.record, context),
    signingSecrets: mergeSecrets(line, draft.record, context),
  };
  vetSize(record);
  return consumerRow(record);
}

/** `undefined` for one that has expired. */
export function mergeRevocation(
  line: RevocationLine,
  stored: string | undefined,
  { catalog, nowMs, force }: MergeContext,
): RowWrite | undefined {
  const { authenticator, fingerprint, subject, jti, expiresAt, revokedAt = isoTime(nowMs) } = line;
  const revocation = { id: revocationId(line), authenticator, fingerprint, subject, jti, expiresAt, revokedAt };
  if (!isInForce(revocation, nowMs)) return undefined;
  if (!force) requireRevocable(catalog.resources, authenticator);
  return revocationRow(widest(revocation, stored, nowMs));
}
