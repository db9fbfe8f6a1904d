import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Chain } from '../../admission/chain.js';
import { revocationId } from '../../authn/revocation.js';
import { requireCapacity, addsRevocation } from '../../registry/revoker.js';
import { chunksOf } from '../../common/collections.js';
import type { Resources } from '../../config/resources.js';
import { keyAlias } from '../../consumers/consumer.js';
import { Refusal } from '../../registry/refusal.js';
import { syncReplica } from '../../registry/update-row.js';
import type { RecordStore, RowWrite, Table } from '../../store/records.js';
import type { ConsumerLine, Counts, ResolvedPatchLine, RevocationLine } from './format.js';
import { mergeConsumer, mergeRevocation, type MergeContext } from './merge.js';
import { LineMistakes } from './mistakes.js';
import { resolveAuthenticators } from './patch.js';
import { ImportReader } from './reader.js';

/** An import works in chunks, so that this process and Redis can serve Envoy's checks in between. */
const CHUNK_LINES = 100;
const MAX_ATTEMPTS = 100;

export interface ImportOptions {
  readonly force: boolean;
  /** The line number of the first line, for when the lines are one batch of a larger file. */
  readonly firstLine: number;
}

/** Lines that have passed every check. */
export interface CheckedImport {
  readonly counts: Counts;
  /** If it throws, some of the lines may have been written. Writing the same lines again changes nothing. */
  write(): Promise<void>;
}

interface Entry {
  readonly line: number;
  readonly id: string;
  readonly record: ConsumerLine | ResolvedPatchLine | RevocationLine;
}

interface Chunk {
  readonly table: Table;
  readonly entries: readonly Entry[];
}

async function readChunks(
  lines: readonly string[],
  firstLine: number,
  reader: ImportReader,
  resources: Resources,
): Promise<Chunk[]> {
  const entries: Record<Table, Entry[]> = { revocations: [], consumers: [] };
  for (const [i, text] of lines.entries()) {
    if (reader.mistakes.isFull) break;
    if (i % CHUNK_LINES === 0) await nextTurn();
    const line = firstLine + i;
    const read = reader.read(text, line);
    const record =
      read?.kind === 'ConsumerPatch'
        ? reader.mistakes.attempt(line, () => resolveAuthenticators(read, resources))
        : read;
    if (record?.kind === 'Revocation') entries.revocations.push({ line, id: revocationId(record), record });
    else if (record) entries.consumers.push({ line, id: record.id, record });
  }
  reader.finish();
  // Revocations are written first, so that an imported consumer's revoked tokens never work.
  return (['revocations', 'consumers'] as const).flatMap((table) =>
    chunksOf(entries[table], CHUNK_LINES).map((own) => ({ table, entries: own })),
  );
}

async function reportTakenKeys({ entries }: Chunk, records: RecordStore, mistakes: LineMistakes): Promise<void> {
  const keys = entries.flatMap(({ line, id, record }) =>
    record.kind !== 'Revocation' ? record.apiKeys.map((key, i) => ({ line, id, i, alias: keyAlias(key) })) : [],
  );
  const aliases = keys.map(({ alias }) => alias);
  const owners = await records.ownersOf('consumers', aliases);
  keys.forEach(({ line, id, i }, at) => {
    const owner = owners[at] ?? id;
    if (owner !== id)
      mistakes.add({ line, field: `apiKeys[${i}].sha256`, message: `the consumer "${owner}" has this key` });
  });
}

/** Builds the writes for a chunk. Each succeeds only if its row has not changed since it was read. */
async function prepare(
  chunk: Chunk,
  records: RecordStore,
  context: MergeContext,
  mistakes: LineMistakes,
): Promise<RowWrite[]> {
  await nextTurn();
  const ids = chunk.entries.map(({ id }) => id);
  const [stored] = await Promise.all([records.read(chunk.table, ids), reportTakenKeys(chunk, records, mistakes)]);
  return chunk.entries.flatMap(({ line, record }, i) => {
    const row = mistakes.attempt(line, () =>
      record.kind !== 'Revocation'
        ? mergeConsumer(record, stored[i], context)
        : mergeRevocation(record, stored[i], context),
    );
    // A consumer that is as it was is not written, so that no replica drops it from its cache.
    if (chunk.table === 'consumers' && row?.value === stored[i]) return [];
    return row ? [{ ...row, expected: stored[i] ?? null }] : [];
  });
}

async function write(chunk: Chunk, prepared: RowWrite[], records: RecordStore, context: MergeContext): Promise<void> {
  await nextTurn();
  let writes = prepared;
  for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
    if (writes.length === 0 || (await records.write(chunk.table, writes)).outcome === 'written') return;
    const mistakes = new LineMistakes();
    writes = await prepare(chunk, records, context, mistakes);
    if (mistakes.count > 0) break;
  }
  throw new Refusal('conflict', 'a change made meanwhile stopped the import part of the way; run it again');
}

/** Checks every line, and writes none. */
export async function checkImport(
  lines: readonly string[],
  { snapshot, replica }: Chain,
  { force, firstLine }: ImportOptions,
): Promise<CheckedImport> {
  const { records } = replica.store;
  const context = { config: snapshot, cipher: replica.cipher, nowMs: replica.clock(), force };
  const reader = new ImportReader();
  const prepared = new Map<Chunk, RowWrite[]>();
  for (const chunk of await readChunks(lines, firstLine, reader, snapshot.resources)) {
    if (!reader.mistakes.isFull) prepared.set(chunk, await prepare(chunk, records, context, reader.mistakes));
  }
  reader.mistakes.throwIfAny();
  const revocations = [...prepared].flatMap(([{ table }, writes]) => (table === 'revocations' ? writes : []));
  requireCapacity(
    replica.revocations,
    revocations.filter(({ expected }) => addsRevocation(expected, context.nowMs)).length,
  );
  return {
    counts: reader.counts,
    async write() {
      for (const [chunk, writes] of prepared) await write(chunk, writes, records, context);
      await syncReplica(replica);
    },
  };
}
