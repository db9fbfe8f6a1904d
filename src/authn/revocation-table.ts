import { getOrCreate } from '../common/collections.js';

/** The characters of an id, in the order in which the store lists them. */
const ALPHABET = '-0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ_abcdefghijklmnopqrstuvwxyz';
const DIGITS = Uint8Array.from({ length: 128 }, (_, code) => ALPHABET.indexOf(String.fromCharCode(code)));
const ID_FORM = /^[\w-]{22}$/;

/** The first two characters of an id choose its bucket, so a bucket is one range of the store's list. */
export const BUCKET_COUNT = ALPHABET.length ** 2;

/**
 * An entry is four numbers, or 32 bytes. The first two encode 16 characters of the id; with the two characters that
 * choose the bucket, 108 bits of the id are compared.
 */
const [HIGH, LOW, REVOKED_AT, EXPIRES_AT, WIDTH] = [0, 1, 2, 3, 4];
const NO_CELLS = new Float64Array(0);

export interface RevocationTimes {
  readonly revokedAtMs: number;
  readonly expiresAtMs: number;
}

/** A row whose id has any other form cannot name a token. */
export function isRevocationId(id: string): boolean {
  return ID_FORM.test(id);
}

function numberIn(id: string, start: number, end: number): number {
  let value = 0;
  for (let i = start; i < end; i++) value = value * ALPHABET.length + (DIGITS[id.charCodeAt(i)] ?? 0);
  return value;
}

const highOf = (id: string): number => numberIn(id, 2, 10);
const lowOf = (id: string): number => numberIn(id, 10, 18);

export function bucketOf(id: string): number {
  return numberIn(id, 0, 2);
}

/** Returns the two characters that every id in the bucket starts with. */
export function prefixOf(bucket: number): string {
  return ALPHABET.charAt(Math.floor(bucket / ALPHABET.length)) + ALPHABET.charAt(bucket % ALPHABET.length);
}

/** A bucket keeps its entries sorted by id in a typed array, which the garbage collector does not have to scan. */
class Bucket {
  private cells = NO_CELLS;
  private end = 0;

  get size(): number {
    return this.end / WIDTH;
  }

  get(id: string): RevocationTimes | undefined {
    const at = this.find(id);
    return at < 0 ? undefined : { revokedAtMs: this.cell(at + REVOKED_AT), expiresAtMs: this.cell(at + EXPIRES_AT) };
  }

  set(id: string, { revokedAtMs, expiresAtMs }: RevocationTimes): void {
    let at = this.find(id);
    if (at < 0) {
      at = ~at;
      if (this.end === this.cells.length) this.reserve(this.size + Math.ceil(this.size / 8) + 2);
      this.cells.copyWithin(at + WIDTH, at, this.end);
      this.end += WIDTH;
    }
    this.cells.set([highOf(id), lowOf(id), revokedAtMs, expiresAtMs], at);
  }

  delete(id: string): void {
    const at = this.find(id);
    if (at < 0) return;
    this.cells.copyWithin(at, at + WIDTH, this.end);
    this.end -= WIDTH;
  }

  clear(roomFor: number): void {
    this.end = 0;
    const room = this.cells.length / WIDTH;
    if (room < roomFor || room > roomFor * 1.25) this.reserve(roomFor);
  }

  dropExpired(nowMs: number): void {
    let kept = 0;
    for (let at = 0; at < this.end; at += WIDTH) {
      if (this.cell(at + EXPIRES_AT) <= nowMs) continue;
      if (kept < at) this.cells.copyWithin(kept, at, at + WIDTH);
      kept += WIDTH;
    }
    this.end = kept;
    if (this.cells.length > kept * 1.25 + 2 * WIDTH) this.reserve(this.size);
  }

  /** Returns the entry's offset, or, if it is absent, the complement (`~`) of the offset at which it belongs. */
  private find(id: string): number {
    const [high, low] = [highOf(id), lowOf(id)];
    let [from, to] = [0, this.size];
    while (from < to) {
      const middle = (from + to) >>> 1;
      const at = middle * WIDTH;
      const order = this.cell(at + HIGH) - high || this.cell(at + LOW) - low;
      if (order === 0) return at;
      if (order < 0) from = middle + 1;
      else to = middle;
    }
    return ~(from * WIDTH);
  }

  private cell(at: number): number {
    return this.cells[at] ?? NaN;
  }

  private reserve(entries: number): void {
    const cells = new Float64Array(entries * WIDTH);
    cells.set(this.cells.subarray(0, this.end));
    this.cells = cells;
  }
}

/**
 * A compact map from revocation ids to their times. It grows one bucket at a time, so growing never copies the whole
 * map.
 */
export class RevocationTable {
  private readonly buckets = new Map<number, Bucket>();
  #size = 0;

  get size(): number {
    return this.#size;
  }

  get(id: string): RevocationTimes | undefined {
    return this.buckets.get(bucketOf(id))?.get(id);
  }

  set(id: string, times: RevocationTimes): void {
    this.change(bucketOf(id), (bucket) => bucket.set(id, times));
  }

  delete(id: string): void {
    this.change(bucketOf(id), (bucket) => bucket.delete(id));
  }

  /** Empties a bucket, and sizes it for the entries that are about to be set. */
  clearBucket(index: number, roomFor: number): void {
    if (roomFor > 0 || this.buckets.has(index)) this.change(index, (bucket) => bucket.clear(roomFor));
  }

  dropExpired(nowMs: number): void {
    for (const index of this.buckets.keys()) this.change(index, (bucket) => bucket.dropExpired(nowMs));
  }

  private change(index: number, edit: (bucket: Bucket) => void): void {
    const bucket = getOrCreate(this.buckets, index, () => new Bucket());
    const before = bucket.size;
    edit(bucket);
    this.#size += bucket.size - before;
  }
}
