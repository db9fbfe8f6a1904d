import type { z } from 'zod';
import { sha256Hex } from '../common/digest.js';
import { consumerId } from '../config/schema/consumer.js';
import { check } from '../config/schema/check.js';
import type { Consumer } from '../consumers/consumer.js';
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
import { viewOfCredential, viewOfDeclared, viewOfRecord } from './view.js';
import type { ConsumerView, CredentialView, KeyView } from './view.js';

export const newConsumerInput = consumerInput.extend({ id: consumerId });

function noSuchConsumer(): Refusal {
  return new Refusal('not_found', 'there is no consumer with this id');
}

/**
 * Reads and changes consumers. Each method validates its input, and rejects with a `Refusal` or a
 * `StoreUnavailableError`. When a method resolves, this replica has applied the change.
 */
export class ConsumerRegistry {
  constructor(
    private readonly config: RegistryConfig,
    private readonly replica: WritingReplica & { readonly cipher: SecretCipher },
  ) {}

  async get(id: string): Promise<ConsumerView> {
    const declared = this.config.consumers.byId.get(id);
    return declared ? viewOfDeclared(declared) : viewOfRecord(await this.read(id));
  }

  /** Returns the consumer as a check would see it, but reads it from the store rather than from the cache. */
  async resolve(id: string): Promise<Consumer> {
    return this.config.consumers.byId.get(id) ?? consumerOf(await this.read(id), this.replica.cipher);
  }

  list(cursor: string | undefined, count: number): Promise<ConsumerPage> {
    return listConsumers(this.config.consumers, this.replica.store.records, cursor, count);
  }

  /** Creates or replaces a consumer. It keeps `since` unless one is given, and never removes keys or secrets. */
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
      const { record } = draft;
      const attributes = Object.entries({ ...record.attributes, ...patch.attributes });
      draft.setProfile({
        ...patch,
        plan: patch.plan === null ? undefined : (patch.plan ?? record.plan),
        suspended: patch.suspended ?? record.suspended,
        scopes: patch.scopes ?? [...record.scopes],
        attributes: Object.fromEntries(attributes.filter(([name]) => patch.attributes?.[name] !== null)),
      });
      return viewOfRecord(draft.record);
    });
  }

  async delete(id: string): Promise<void> {
    this.requireWritable(id);
    await updateRow(this.replica, 'consumers', id, (value) => {
      if (value === undefined) throw noSuchConsumer();
      return { row: { id, value: null }, result: undefined };
    });
  }

  /** Issues a key, which is returned only this once, or imports one by its `sha256`. */
  async addKey(id: string, input: z.input<typeof keyInput>): Promise<KeyView & { key?: string }> {
    const entry = parseOrRefuse(keyInput, input);
    const prefix = this.config.resources.Authenticator.get(entry.authenticator)?.spec?.apiKey?.prefix ?? '';
    const key = entry.sha256 === undefined ? newApiKey(prefix) : undefined;
    const sha256 = entry.sha256 ?? sha256Hex(key ?? '');
    return this.change(id, 'require', (draft) => ({ ...draft.addKey({ ...entry, sha256 }), key }));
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
    return updateRow(this.replica, 'consumers', id, (value) => {
      if (value === undefined && ifAbsent === 'require') throw noSuchConsumer();
      const stored = value === undefined ? undefined : parseConsumerRecord(value);
      const draft = new ConsumerDraft(id, stored, this.config, cipher, clock());
      const result = edit(draft);
      draft.checkPlan();
      checkRecordSize(draft.record);
      return { row: consumerRow(draft.record), result };
    });
  }
}
