import { keyAlias } from '../consumers/consumer.js';
import type { ConsumerRecord } from '../consumers/record.js';
import type { RowWrite } from '../store/records.js';

export function consumerRow(record: ConsumerRecord): RowWrite {
  return { id: record.id, value: JSON.stringify(record), aliases: record.apiKeys.map(keyAlias) };
}
