import { keyAlias } from '../consumers/consumer.js';
import type { ConsumerRecord } from '../consumers/record.js';
import { toStoredEntries } from '../consumers/scoped-keys.js';
import type { RowWrite } from '../store/records.js';

export function consumerRow(record: ConsumerRecord): RowWrite {
  const apiKeys = toStoredEntries(record.apiKeys);
  return { id: record.id, value: JSON.stringify({ ...record, apiKeys }), aliases: apiKeys.map(keyAlias) };
}
