import { revocationId } from '../../authn/revocation.js';
import type { FieldPath } from '../../config/document.js';
import { isRecord } from '../../config/schema/walk.js';
import { keyAlias, keyIdOf } from '../../consumers/consumer.js';
import { fromStoredEntries, type KeyEntry } from '../../consumers/scoped-keys.js';
import { invalidField, parseOrRefuse } from '../../registry/refusal.js';
import { consumerLine, headerLast4, headerLine, LATEST_FORMAT, lineKind, MAX_BODY_BYTES } from './format.js';
import { patchLine, revocationLine, trailerLine } from './format.js';
import type { ConsumerLine, Counts, PatchLine, RevocationLine } from './format.js';
import { LineMistakes } from './mistakes.js';

const IF_EDITED = 'if you edited it, remove its Export and End lines';

function parseLine(text: string): unknown {
  if (Buffer.byteLength(text) >= MAX_BODY_BYTES) throw invalidField([], 'is longer than 1 MB');
  try {
    return JSON.parse(text);
  } catch {
    // The parser's own message would quote the line, which may hold a secret.
    throw invalidField([], 'is not valid JSON; each line must be one whole object');
  }
}

/** Version 0.1.0 exports a key with scopes as it is stored. */
function withKeysAsWritten(fields: Record<string, unknown>): unknown {
  const { apiKeys } = fields;
  const isEntry = (key: unknown): key is KeyEntry => isRecord(key) && typeof key.sha256 === 'string';
  return Array.isArray(apiKeys) && apiKeys.every(isEntry) ? { ...fields, apiKeys: fromStoredEntries(apiKeys) } : fields;
}

/** Reads an import line by line, and finds every mistake that can be found without the store or the configuration. */
export class ImportReader {
  readonly mistakes = new LineMistakes();
  readonly counts: Counts = { consumers: 0, revocations: 0 };
  private readonly firstLines = new Map<string, number>();
  /** The last four characters that the Export line gives, by key id. */
  last4: ReadonlyMap<string, string | undefined> = new Map();
  private readonly patchedHashes = new Map<string, { line: number; namesAuthenticator: boolean }>();
  private lastLine = 0;
  private hasHeader = false;
  private hasEnded = false;
  private unreadable = 0;

  /** Returns the line's record, if it has a valid one. Throws if the whole file is in another format. */
  read(text: string, line: number): ConsumerLine | PatchLine | RevocationLine | undefined {
    const trimmed = text.trim();
    if (trimmed === '') return undefined;
    const isFirst = this.lastLine === 0;
    if (isFirst && trimmed.startsWith('['))
      throw invalidField([], "the import is a JSON array; put each object on a line of its own, as jq -c '.[]' does");
    this.lastLine = line;
    const fields = this.mistakes.attempt(line, () => parseOrRefuse(lineKind, parseLine(trimmed)));
    if (fields === undefined) this.unreadable++;
    else if (this.hasEnded) this.mistakes.add({ line, message: 'comes after the End line' });
    else if (fields.kind === 'Export') this.readHeader(fields, line, isFirst);
    else if (fields.kind === 'End') this.mistakes.attempt(line, () => this.readTrailer(fields));
    else if (fields.kind === 'Consumer') return this.mistakes.attempt(line, () => this.readConsumer(fields, line));
    else if (fields.kind === 'ConsumerPatch') return this.mistakes.attempt(line, () => this.readPatch(fields, line));
    else return this.mistakes.attempt(line, () => this.readRevocation(fields, line));
    return undefined;
  }

  finish(): void {
    if (this.lastLine === 0) throw invalidField([], 'the import is empty');
    if (this.hasHeader && !this.hasEnded)
      this.mistakes.add({ line: this.lastLine, message: `the export is cut short: no End line follows; ${IF_EDITED}` });
  }

  private readHeader(fields: unknown, line: number, isFirst: boolean): void {
    if (!isFirst) return this.mistakes.add({ line, message: 'an Export line must be the first' });
    this.hasHeader = true;
    const format = this.mistakes.attempt(line, () => parseOrRefuse(headerLine, fields).format);
    if (format === undefined) return;
    if (format <= LATEST_FORMAT) {
      const last4 = this.mistakes.attempt(line, () => parseOrRefuse(headerLast4, fields).last4);
      this.last4 = new Map(Object.entries(last4 ?? {}));
      return;
    }
    const message = `is ${format}, and this version reads up to ${LATEST_FORMAT}; import with a newer Tollgate`;
    this.mistakes.add({ line, field: 'format', message });
    this.mistakes.throwIfAny();
  }

  private readTrailer(fields: unknown): void {
    this.hasEnded = true;
    const stated = parseOrRefuse(trailerLine, fields);
    // A line that could not be read is reported already, and may be the one that is missing.
    if (this.unreadable > 0) return;
    for (const name of ['consumers', 'revocations'] as const) {
      if (stated[name] !== this.counts[name])
        throw invalidField([name], `is ${stated[name]}, but the file has ${this.counts[name]}; ${IF_EDITED}`);
    }
  }

  private readConsumer(fields: Record<string, unknown>, line: number): ConsumerLine {
    this.counts.consumers++;
    const consumer = parseOrRefuse(consumerLine, withKeysAsWritten(fields));
    this.requireUnique('consumer', consumer.id, line, ['id']);
    consumer.apiKeys.forEach((key, i) => this.requireUnique('key', keyAlias(key), line, ['apiKeys', i, 'sha256']));
    if (this.last4.size > 0) for (const key of consumer.apiKeys) key.last4 ??= this.last4.get(keyIdOf(key));
    return consumer;
  }

  private readPatch(fields: unknown, line: number): PatchLine {
    this.counts.consumers++;
    const patch = parseOrRefuse(patchLine, fields);
    this.requireUnique('consumer', patch.id, line, ['id']);
    patch.apiKeys.forEach(({ authenticator, sha256 }, i) => {
      const path = ['apiKeys', i, 'sha256'];
      const namesAuthenticator = authenticator !== undefined;
      if (namesAuthenticator) this.requireUnique('key', keyAlias({ authenticator, sha256 }), line, path);
      // A key that names no Authenticator may turn out to have the same one as any other.
      const earlier = this.patchedHashes.get(sha256);
      if (earlier && !(earlier.namesAuthenticator && namesAuthenticator))
        throw invalidField(path, `line ${earlier.line} has this key too`);
      this.patchedHashes.set(sha256, { line, namesAuthenticator });
    });
    return patch;
  }

  private readRevocation(fields: unknown, line: number): RevocationLine {
    this.counts.revocations++;
    const revocation = parseOrRefuse(revocationLine, fields);
    this.requireUnique('revocation', revocationId(revocation), line, []);
    return revocation;
  }

  private requireUnique(what: string, name: string, line: number, path: FieldPath): void {
    const first = this.firstLines.get(`${what}:${name}`);
    if (first !== undefined) throw invalidField(path, `line ${first} has this ${what} too`);
    this.firstLines.set(`${what}:${name}`, line);
  }
}
