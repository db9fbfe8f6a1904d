// This file uses a private part of Node's HTTP/2. Users choose their Node, so it does nothing if that part is missing.
// test/unit/envoy/node-internals.test.ts fails in that case.
import type { Http2Session } from 'node:http2';

/**
 * A Map whose values are let go of when they are deleted. V8 replaces a Map's hash table after every few changes, and
 * each old table keeps its entries and a link to the next. Once one table is in the old generation, it keeps all later
 * values alive until a full collection. Here the tables hold only cells, which `delete` empties.
 */
export class ForgetfulMap<Key, Value> implements Map<Key, Value> {
  private readonly cells = new Map<Key, { value: Value | undefined }>();
  readonly [Symbol.toStringTag] = 'Map';

  get size(): number {
    return this.cells.size;
  }

  has(key: Key): boolean {
    return this.cells.has(key);
  }

  get(key: Key): Value | undefined {
    return this.cells.get(key)?.value;
  }

  set(key: Key, value: Value): this {
    this.cells.set(key, { value });
    return this;
  }

  delete(key: Key): boolean {
    const cell = this.cells.get(key);
    if (cell) cell.value = undefined;
    return this.cells.delete(key);
  }

  clear(): void {
    for (const key of this.keys()) this.delete(key);
  }

  forEach(visit: (value: Value, key: Key, map: Map<Key, Value>) => void): void {
    for (const [key, value] of this) visit(value, key, this);
  }

  keys(): MapIterator<Key> {
    return this.cells.keys();
  }

  *values(): MapIterator<Value> {
    for (const [, value] of this) yield value;
  }

  entries(): MapIterator<[Key, Value]> {
    return this[Symbol.iterator]();
  }

  *[Symbol.iterator](): MapIterator<[Key, Value]> {
    for (const [key, cell] of this.cells) yield [key, cell.value as Value];
  }
}

/**
 * Lets the finished streams of a connection be collected young. In Node's own Map of open streams, each would stay in
 * memory until a full collection, with its check and its answer. Returns whether this Node has that Map.
 */
export function forgetFinishedStreams(session: Http2Session): boolean {
  const key = Object.getOwnPropertySymbols(session).find(({ description }) => description === 'state');
  const state = key && (Reflect.get(session, key) as { streams?: Map<number, unknown> } | undefined);
  // Node's Maps have a prototype of their own, so `instanceof` would not know them.
  if (state?.streams?.[Symbol.toStringTag] !== 'Map') return false;
  const streams = new ForgetfulMap<number, unknown>();
  for (const [id, stream] of state.streams) streams.set(id, stream);
  state.streams = streams;
  return true;
}
