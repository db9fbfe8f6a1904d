import type { RowWrite } from '../store/records.js';
import { parseConsumerRecord, type ConsumerRecord } from '../consumers/record.js';
import { consumerRow } from './consumer-row.js';
import { Refusal } from './refusal.js';
import type { SecretCipher } from '../consumers/secret-cipher.js';
import { syncReplica, type WritingReplica } from './update-row.js';

const PAGE_SIZE = 200;
const MAX_ATTEMPTS = 100;

export interface ReencryptedPage {
  examined: number;
  reencrypted: number;
  /** The secrets that none of the keys decrypts. They are left as they are. */
  unreadable: { consumer: string; id: string }[];
  /** The last page has no cursor. */
  nextCursor?: string;
}

function reencrypt(record: ConsumerRecord, cipher: SecretCipher, page: ReencryptedPage): ConsumerRecord {
  const signingSecrets = record.signingSecrets.map((secret) => {
    const owner = { consumerId: record.id, authenticator: secret.authenticator };
    const bytes = cipher.decrypt(secret.encrypted, owner);
    if (bytes === undefined) page.unreadable.push({ consumer: record.id, id: secret.id });
    if (bytes === undefined || cipher.isCurrent(secret.encrypted)) return secret;
    page.reencrypted++;
    return { ...secret, encrypted: cipher.encrypt(bytes, owner) };
  });
  return { ...record, signingSecrets };
}

/** Re-encrypts the secrets of one page of consumers with the first encryption key. The cursor is a consumer's id. */
export async function reencryptPage(
  replica: WritingReplica & { readonly cipher: SecretCipher },
  cursor: string | undefined,
): Promise<ReencryptedPage> {
  const { store, cipher } = replica;
  if (!cipher.canEncrypt) throw new Refusal('conflict', 'TOLLGATE_ENCRYPTION_KEY is not set on the server');
  for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
    const rows = await store.records.list('consumers', cursor, PAGE_SIZE);
    const nextCursor = rows[PAGE_SIZE - 1]?.id;
    const page: ReencryptedPage = { examined: rows.length, reencrypted: 0, unreadable: [], nextCursor };
    const writes = rows.flatMap(({ value }): RowWrite[] => {
      const before = page.reencrypted;
      const record = reencrypt(parseConsumerRecord(value), cipher, page);
      return page.reencrypted > before ? [{ ...consumerRow(record), expected: value }] : [];
    });
    if (writes.length === 0) return page;
    if ((await store.records.write('consumers', writes)).outcome !== 'written') continue;
    await syncReplica(replica);
    return page;
  }
  throw new Refusal('conflict', 'too many others are changing these consumers; try again');
}
