import type * as z from 'zod';
import { sha256Hex } from '../common/digest.js';
import { consumerId } from '../config/schema/consumer.js';
import { check } from '../config/schema/check.js';
import type { Consumer } from '../consumers/consumer.js';
import type { KeyUses } from '../consumers/key-uses.js';
import { StoreUnavailableError } from '../store/store.js';
import { refuseIfDeclared, checkRecordSize, type RegistryConfig } from './credentials.js';
import { consumerRow } from './consumer-row.js';
import { ConsumerDraft } from './draft.js';
import { consumerInput, consumerPatch, keyInput, secretInput } from './inputs.js';
import { newApiKey, newSigningSecret } from './issue.js';
import { listConsumers, type ConsumerPage } from './paging.js';
import { consumerOf, parseConsumerRecord, type ConsumerRecord } from '../consumers/record.js';
import { invalidField, parseOrRefuse, Refusal } from './refusal.js';
import type { SecretCipher } from '../consumers/secret-cipher.js';
import { updateRow, type WritingReplica } from './update-row.js';
import { isoTime, viewOfCredential, viewOfDeclared, viewOfRecord } from './view.js';
import type { ConsumerView, CredentialView, KeyView } from './view.js';

export const newConsumerInput = consumerInput.extend({ id: consumerId });

function noSuchConsumer(): Refusal {
  return new Refusal('not_found', 'there is no consumer with this id');
}

/** A damaged record gives no ids, so that it can still be deleted. */
function keyIdsIn(value: string): string[] {
  try {
    return parseConsumerRecord(value).apiKeys.map(({ id }) => id);
  } catch {
    return [];
  }
}

/**
 * Reads and changes consumers. Each method validates its input, and rejects with a `Refusal` or a
 * `StoreUnavailableError`. When a method resolves, this replica has applied the change.
 */
export class ConsumerRegistry {
  constructor(
    private readonly config: RegistryConfig,
    private readonly replica: WritingReplica & {
      readonly cipher: SecretCipher;
      readonly consumerCache: { readonly keyUses: KeyUses };
    },
  ) {}

  async get(id: string): Promise<ConsumerView> {
    const declared = this.config.consumers.byId.get(id);
    const view = declared ? viewOfDeclared(declared) : viewOfRecord(await this.read(id));
    const [withUses = view] = await this.withLastUses([view]);
    return withUses;
  }

  /** Returns the consumer as a check would see it, but reads it from the store rather than from the cache. */
  async resolve(id: string): Promise<Consumer> {
    return this.config.consumers.byId.get(id) ?? consumerOf(await this.read(id), this.replica.cipher);
  }

  async list(cursor: string | undefined, count: number): Promise<ConsumerPage> {
    const page = await listConsumers(this.config.consumers, this.replica.store.records, cursor, count);
    return { ...page, consumers: await this.withLastUses(page.consumers) };
  }

  /** Creates or replaces a consumer. It keeps `since` and `overrides` unless given, and never removes keys or secrets. */
  async put(id: string, input: z.input<typeof consumerInput>): Promise<{ consumer: ConsumerView; created: boolean }> {
    const spec = parseOrRefuse(consumerInput, input);
    if (spec.id !== undefined && spec.id !== id) throw invalidField(['id'], "must be the consumer's own id");
    return this.change(id, 'create', (draft) => {
      draft.setSpec(spec);
      return { consumer: viewOfRecord(draft.record), created: draft.stored === undefined };
    });
  }

  /** Refuses an id that is taken, because replacing a consumer could lift its suspension by accident. */
  async create(input: z.input<typeof newConsumerInput>): Promise<ConsumerView> {
    const spec = parseOrRefuse(newConsumerInput, input);
    return this.change(spec.id, 'create', (draft) => {
      if (draft.stored) throw new Refusal('conflict', 'there is a consumer with this id already');
      draft.setSpec(spec);
      return viewOfRecord(draft.record);
    });
  }

  /** Changes only the fields that are given. */
  async patch(id: string, input: z.input<typeof consumerPatch>): Promise<ConsumerView> {
    const patch = parseOrRefuse(consumerPatch, input);
    return this.change(id, 'require', (draft) => {
      draft.patchProfile(patch);
      return viewOfRecord(draft.record);
    });
  }

  async delete(id: string): Promise<void> {
    this.requireWritable(id);
    const keyIds = await updateRow(this.replica, 'consumers', id, (value) => {
      if (value === undefined) throw noSuchConsumer();
      return { row: { id, value: null }, result: keyIdsIn(value) };
    });
    await this.replica.consumerCache.keyUses.forget(keyIds);
  }

  /** Issues a key, which is returned only this once, or imports one by its `sha256`. */
  async addKey(id: string, input: z.input<typeof keyInput>): Promise<KeyView & { key?: string }> {
    const entry = parseOrRefuse(keyInput, input);
    if (entry.sha256 === undefined && entry.last4 !== undefined) throw invalidField(['last4'], 'goes only with sha256');
    const prefix = this.config.resources.Authenticator.get(entry.authenticator)?.spec?.apiKey?.prefix ?? '';
    const key = entry.sha256 === undefined ? newApiKey(prefix) : undefined;
    const sha256 = entry.sha256 ?? sha256Hex(key ?? '');
    const last4 = key?.slice(-4) ?? entry.last4;
    return this.change(id, 'require', (draft) => ({ ...draft.addKey({ ...entry, sha256, last4 }), key }));
  }

  deleteKey(id: string, keyId: string): Promise<void> {
    return this.change(id, 'require', (draft) => draft.remove('apiKeys', keyId));
  }

  /** Issues a signing secret, which is returned only this once, or imports one by its `value`. */
  async addSecret(id: string, input: z.input<typeof secretInput>): Promise<CredentialView & { secret?: string }> {
    const entry = parseOrRefuse(secretInput, input);
    if (entry.value === undefined && entry.encoding !== 'utf8')
      throw invalidField(['encoding'], 'goes only with value');
    const secret = entry.value === undefined ? newSigningSecret() : undefined;
    const value = entry.value ?? secret;
    return this.change(id, 'require', (draft) => ({
      ...viewOfCredential(draft.addSecret({ ...entry, value })),
      secret,
    }));
  }

  deleteSecret(id: string, secretId: string): Promise<void> {
    return this.change(id, 'require', (draft) => draft.remove('signingSecrets', secretId));
  }

  /** Declared consumers can be read while the store is away, and then show no last use. */
  private async withLastUses(views: ConsumerView[]): Promise<ConsumerView[]> {
    const keyIds = views.flatMap(({ apiKeys }) => apiKeys.map(({ id }) => id));
    const hours = await this.replica.consumerCache.keyUses.read(keyIds).catch((error: unknown) => {
      if (error instanceof StoreUnavailableError && views.every(({ source }) => source === 'declared'))
        return undefined;
      throw error;
    });
    const withUse = (key: KeyView): KeyView => {
      const hourMs = hours?.get(key.id);
      return hourMs === undefined ? key : { ...key, lastUsedAt: isoTime(hourMs) };
    };
    return views.map((view) => ({ ...view, apiKeys: view.apiKeys.map(withUse) }));
  }

  private async read(id: string): Promise<ConsumerRecord> {
    const [value] = await this.replica.store.records.read('consumers', [id]);
    if (value === undefined) throw noSuchConsumer();
    return parseConsumerRecord(value);
  }

  private requireWritable(id: string): void {
    const [mistake] = check(consumerId, id).mistakes ?? [];
    if (mistake) throw invalidField(['id'], mistake.message);
    refuseIfDeclared(this.config, id);
  }

  private async change<T>(id: string, ifAbsent: 'create' | 'require', edit: (draft: ConsumerDraft) => T): Promise<T> {
    this.requireWritable(id);
    const { cipher, clock } = this.replica;
    const outcome = await updateRow(this.replica, 'consumers', id, (value) => {
      if (value === undefined && ifAbsent === 'require') throw noSuchConsumer();
      const stored = value === undefined ? undefined : parseConsumerRecord(value);
      const draft = new ConsumerDraft(id, stored, this.config, cipher, clock());
      const result = edit(draft);
      draft.checkPlan();
      draft.checkOverrides();
      checkRecordSize(draft.record);
      const removedKeys = (stored?.apiKeys ?? []).filter((key) => !draft.hasKey(key));
      return { row: consumerRow(draft.record), result: { result, removedKeys } };
    });
    await this.replica.consumerCache.keyUses.forget(outcome.removedKeys.map((key) => key.id));
    return outcome.result;
  }
}
