import type { RecordStore } from '../store/records.js';
import type { DeclaredConsumers } from '../consumers/declared.js';
import { parseConsumerRecord } from '../consumers/record.js';
import { invalidField } from './refusal.js';
import { viewOfDeclared, viewOfRecord, type ConsumerView } from './view.js';

export interface ConsumerPage {
  readonly consumers: ConsumerView[];
  /** The last page has no cursor. */
  readonly nextCursor?: string;
}

type Source = ConsumerView['source'];

function cursorAfter(source: Source, id: string): string {
  return `${source}.${Buffer.from(id).toString('base64url')}`;
}

function readCursor(cursor: string): { source: Source; afterId: string } {
  const [, source, id = ''] = /^(declared|stored)\.([\w-]*)$/.exec(cursor) ?? [];
  if (source === undefined) throw invalidField(['cursor'], 'must be the nextCursor of an earlier page');
  return { source: source as Source, afterId: Buffer.from(id, 'base64url').toString() };
}

/**
 * Lists the declared consumers by id, then the stored ones by id. A cursor holds an id, so writes do not shift the
 * pages.
 */
export async function listConsumers(
  { byId }: DeclaredConsumers,
  records: RecordStore,
  cursor: string | undefined,
  count: number,
): Promise<ConsumerPage> {
  const { source, afterId } = readCursor(cursor ?? cursorAfter('declared', ''));
  const declared = source === 'declared' ? [...byId.values()].filter(({ id }) => id > afterId) : [];
  const consumers = declared
    .sort((a, b) => (a.id < b.id ? -1 : 1))
    .slice(0, count)
    .map(viewOfDeclared);
  if (declared.length > count) return { consumers, nextCursor: cursorAfter('declared', consumers.at(-1)?.id ?? '') };

  const room = count - consumers.length;
  const rows = await records.list('consumers', (source === 'stored' && afterId) || undefined, room + 1);
  const shown = rows.slice(0, room);
  for (const { id, value } of shown) if (!byId.has(id)) consumers.push(viewOfRecord(parseConsumerRecord(value)));
  return { consumers, nextCursor: rows.length > room ? cursorAfter('stored', shown.at(-1)?.id ?? '') : undefined };
}
