import * as z from 'zod';
import type { FieldPath } from '../config/document.js';
import { overrideList, type OverrideSpec } from '../config/schema/consumer.js';
import { overrideMistake } from '../policy/override-mistakes.js';
import { profileAfterRotation, withKeyProfile } from './key-profile.js';
import { expiryMs, keyAlias, keyIdOf } from '../consumers/consumer.js';
import {
  encryptSecret,
  secretBytes,
  remainingAfterRotation,
  checkKey,
  checkSecret,
  type RegistryConfig,
} from './credentials.js';
import type { consumerInput, consumerPatch, keyEntry, Rotation, secretEntry } from './inputs.js';
import type { ConsumerRecord, StoredApiKey, StoredSigningSecret } from '../consumers/record.js';
import { invalidField, namedSpec, parseOrRefuse, Refusal } from './refusal.js';
import type { SecretCipher } from '../consumers/secret-cipher.js';
import { isoTime } from './view.js';

export type Profile = Pick<
  z.output<typeof consumerInput>,
  'plan' | 'since' | 'planSince' | 'suspended' | 'scopes' | 'attributes' | 'overrides'
>;

const overridesField = z.object({ overrides: overrideList });

function isSameOverride(a: OverrideSpec, b: OverrideSpec): boolean {
  return a.name === b.name && a.limit === b.limit && a.burst === b.burst && a.expiresAt === b.expiresAt;
}

/** One consumer's record while it is being changed. The methods check the rules, and none of them touches the store. */
export class ConsumerDraft {
  record: ConsumerRecord;
  private readonly now: string;

  constructor(
    id: string,
    readonly stored: ConsumerRecord | undefined,
    private readonly config: RegistryConfig,
    private readonly cipher: SecretCipher,
    private readonly nowMs: number,
  ) {
    this.now = isoTime(nowMs);
    const blank = { suspended: false, scopes: [], attributes: {}, apiKeys: [], signingSecrets: [] };
    this.record = stored ?? { id, since: this.now, ...blank };
  }

  setProfile({ plan, since, planSince, suspended, scopes, attributes, overrides }: Profile): void {
    const { id, apiKeys, signingSecrets } = this.record;
    this.record = {
      id,
      plan,
      since: since ?? this.record.since,
      planSince: this.planSince(plan, planSince),
      suspended,
      scopes,
      attributes,
      overrides: overrides?.length === 0 ? undefined : (overrides ?? this.record.overrides),
      apiKeys,
      signingSecrets,
    };
  }

  /** Changes only the fields that are given. */
  patchProfile(patch: z.output<typeof consumerPatch>): void {
    const { record } = this;
    const attributes = Object.entries({ ...record.attributes, ...patch.attributes });
    this.setProfile({
      ...patch,
      plan: patch.plan === null ? undefined : (patch.plan ?? record.plan),
      suspended: patch.suspended ?? record.suspended,
      scopes: patch.scopes ?? [...record.scopes],
      attributes: Object.fromEntries(attributes.filter(([name]) => patch.attributes?.[name] !== null)),
      overrides: this.patchedOverrides(patch),
    });
  }

  /**
   * A credential with an id is skipped: the client only sent back what it read, and must not restore one that was
   * deleted since.
   */
  setSpec(spec: z.output<typeof consumerInput>): void {
    this.setProfile(spec);
    spec.apiKeys.forEach((key, i) => {
      if (key.id !== undefined) return;
      if (this.hasKey(key)) this.updateKey(key);
      else this.addKey(key, ['apiKeys', i]);
    });
    spec.signingSecrets.forEach((secret, i) => {
      const path = ['signingSecrets', i];
      if (secret.id === undefined && !this.hasSecret(secret.authenticator, secretBytes(secret, path)))
        this.addSecret(secret, path);
    });
  }

  checkPlan(): void {
    const { plan } = this.record;
    // Only a changed plan is checked, so that a consumer whose Plan was removed can still be suspended.
    if (plan !== undefined && plan !== this.stored?.plan) namedSpec('Plan', this.config.resources.Plan, plan, ['plan']);
  }

  /** Only changed overrides are checked, so that a consumer whose limit was removed can still be suspended. */
  checkOverrides({ mayHaveExpired = false } = {}): void {
    this.record.overrides?.forEach((override, i) => {
      if (this.stored?.overrides?.some((own) => isSameOverride(own, override))) return;
      if (mayHaveExpired && expiryMs(override.expiresAt) <= this.nowMs) return;
      this.requireFuture(override.expiresAt, ['overrides', i]);
      const mistake = overrideMistake(override, this.config.limits.values());
      if (mistake) throw invalidField(['overrides', i, mistake.field], mistake.message);
    });
  }

  hasKey(key: { authenticator: string; sha256: string }): boolean {
    return this.record.apiKeys.some((own) => keyAlias(own) === keyAlias(key));
  }

  hasSecret(authenticator: string, bytes: Buffer): boolean {
    const owner = { consumerId: this.record.id, authenticator };
    return this.record.signingSecrets.some(({ encrypted }) => this.cipher.decrypt(encrypted, owner)?.equals(bytes));
  }

  addKey(entry: z.output<typeof keyEntry> & Rotation, path: FieldPath = []): StoredApiKey {
    const { authenticator, sha256, expiresAt, last4 } = entry;
    this.requireFuture(expiresAt, path);
    if (this.hasKey(entry)) throw new Refusal('conflict', 'the consumer already has this key');
    const { name, scopes } = profileAfterRotation(this.record.apiKeys, entry, this.nowMs);
    const key = { id: keyIdOf(entry), authenticator, sha256, createdAt: this.now, expiresAt, name, scopes, last4 };
    const others = remainingAfterRotation(this.record.apiKeys, entry, this.nowMs);
    checkKey(this.config, key, others, path);
    this.record = { ...this.record, apiKeys: [...others, key] };
    return key;
  }

  addSecret(entry: z.output<typeof secretEntry> & Rotation, path: FieldPath = []): StoredSigningSecret {
    this.requireFuture(entry.expiresAt, path);
    const bytes = secretBytes(entry, path);
    checkSecret(this.config, entry, bytes, path);
    if (this.hasSecret(entry.authenticator, bytes))
      throw new Refusal('conflict', 'the consumer already has this secret');
    const secret = encryptSecret(this.cipher, this.record.id, { ...entry, createdAt: this.now }, bytes);
    const others = remainingAfterRotation(this.record.signingSecrets, entry, this.nowMs);
    this.record = { ...this.record, signingSecrets: [...others, secret] };
    return secret;
  }

  remove(list: 'apiKeys' | 'signingSecrets', credentialId: string): void {
    const kept = this.record[list].filter(({ id }) => id !== credentialId);
    if (kept.length === this.record[list].length)
      throw new Refusal('not_found', `the consumer has no ${list === 'apiKeys' ? 'key' : 'secret'} with this id`);
    this.record = { ...this.record, [list]: kept };
  }

  private updateKey(given: z.output<typeof keyEntry>): void {
    const id = keyIdOf(given);
    const apiKeys = this.record.apiKeys.map((own) => (own.id === id ? withKeyProfile(own, given) : own));
    this.record = { ...this.record, apiKeys };
  }

  private patchedOverrides(patch: z.output<typeof consumerPatch>): OverrideSpec[] {
    const { overrides: before = this.record.overrides ?? [], setOverrides = [], removeOverrides = [] } = patch;
    removeOverrides.forEach((name, i) => {
      if (!before.some((own) => own.name === name))
        throw invalidField(['removeOverrides', i], `the consumer has no override named "${name}"`);
    });
    const leaving = new Set([...removeOverrides, ...setOverrides.map(({ name }) => name)]);
    // The new ones come first, so that a mistake in one has the index that it has in the request.
    const overrides = [...setOverrides, ...before.filter(({ name }) => !leaving.has(name))];
    return parseOrRefuse(overridesField, { overrides }).overrides;
  }

  private planSince(plan: string | undefined, given: string | undefined): string | undefined {
    const { stored } = this;
    if (stored === undefined) return given;
    // A `planSince` that equals the stored one was only sent back as it was read, and counts as not given.
    const isUnchanged = given === undefined || Date.parse(given) === Date.parse(stored.planSince ?? stored.since);
    if (!isUnchanged) return given;
    return plan === stored.plan ? stored.planSince : this.now;
  }

  private requireFuture(expiresAt: string | undefined, path: FieldPath): void {
    if (expiryMs(expiresAt) <= this.nowMs) throw invalidField([...path, 'expiresAt'], 'is in the past');
  }
}
