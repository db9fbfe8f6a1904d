/** Past this many changes, copying the whole map once is cheaper than copying the changes into each new version. */
const MAX_CHANGES = 1024;

/** The part of a `Map` that a `LayeredMap` has too. */
export interface Lookup<V> {
  readonly size: number;
  get(key: string): V | undefined;
  has(key: string): boolean;
  values(): Iterable<V>;
}

/** An immutable map. Its versions share a base, so that a small change does not copy a large map. */
export class LayeredMap<V extends object> implements Lookup<V> {
  constructor(
    private readonly base: ReadonlyMap<string, V> = new Map(),
    private readonly changes: ReadonlyMap<string, V | undefined> = new Map(),
    readonly size = base.size,
  ) {}

  get(key: string): V | undefined {
    return this.changes.has(key) ? this.changes.get(key) : this.base.get(key);
  }

  has(key: string): boolean {
    return this.get(key) !== undefined;
  }

  *values(): Generator<V> {
    for (const [key, value] of this.base) if (!this.changes.has(key)) yield value;
    for (const value of this.changes.values()) if (value) yield value;
  }

  /** Gives a new version with these edits. A key that is mapped to `undefined` is deleted. */
  with(edits: ReadonlyMap<string, V | undefined>): LayeredMap<V> {
    if (this.changes.size + edits.size > MAX_CHANGES) return this.flattenedWith(edits);
    let { size } = this;
    for (const [key, value] of edits) size += Number(value !== undefined) - Number(this.has(key));
    return new LayeredMap(this.base, new Map([...this.changes, ...edits]), size);
  }

  private flattenedWith(edits: ReadonlyMap<string, V | undefined>): LayeredMap<V> {
    const base = new Map(this.base);
    for (const layer of [this.changes, edits]) {
      for (const [key, value] of layer) {
        if (value) base.set(key, value);
        else base.delete(key);
      }
    }
    return new LayeredMap(base);
  }
}
