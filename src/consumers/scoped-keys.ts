// Version 0.1.0 ignores a key's `scopes`, and would give the key all of its consumer's. So a key with scopes is stored
// as two entries, which that version keeps when it rewrites the row, and neither of which it admits:
//
// - The key itself has a prefix before its hash, so that no request matches it and no import of 0.1.0 takes it.
// - A placeholder has the plain hash and has long expired. It stops 0.1.0 from adding the same key again without
//   scopes. 0.1.0 drops it when it adds another key, and the row is then found by the prefixed hash alone.

const PREFIX = 'scoped:';
const LONG_AGO = '1970-01-01T00:00:00.000Z';

export interface KeyEntry {
  readonly id?: string;
  readonly authenticator: string;
  readonly sha256: string;
  readonly scopes?: readonly string[];
  readonly expiresAt?: string;
  readonly placeholder?: true;
}

function isDisguised({ sha256, scopes }: KeyEntry): boolean {
  return scopes !== undefined && sha256.startsWith(PREFIX);
}

/** Turns the alias of a key into the one that it also has if it has scopes. */
export function scopedAlias(alias: string): string {
  return alias.replace(':', `:${PREFIX}`);
}

export function toStoredEntries(keys: readonly KeyEntry[]): KeyEntry[] {
  return keys.flatMap((key): KeyEntry[] => {
    if (key.scopes === undefined) return [key];
    const { id, authenticator, sha256 } = key;
    return [
      { ...key, sha256: PREFIX + sha256 },
      { id, authenticator, sha256, expiresAt: LONG_AGO, placeholder: true },
    ];
  });
}

/** If 0.1.0 has added a key with scopes a second time, without them, the entry with scopes wins. */
export function fromStoredEntries<T extends KeyEntry>(entries: readonly T[]): T[] {
  const scopedIds = new Set(entries.filter(isDisguised).map(({ id }) => id));
  return entries.flatMap((entry) => {
    if (isDisguised(entry)) return [{ ...entry, sha256: entry.sha256.slice(PREFIX.length) }];
    return entry.placeholder || (entry.id !== undefined && scopedIds.has(entry.id)) ? [] : [entry];
  });
}
