// A value that outlives its request or configuration is copied with these functions, so that it does not keep the
// larger string or buffer that it came from in memory.

/** V8 copies shorter strings by itself. */
const MIN_SHARED_LENGTH = 13;

/**
 * V8 keeps a substring as a view of the whole, and a concatenation as a tree of its parts. Joining a list writes one new
 * string that refers to nothing.
 */
export function ownText(text: string): string {
  return text.length < MIN_SHARED_LENGTH ? text : [text.slice(0, 1), text.slice(1)].join('');
}

/** Node cuts small buffers from a shared pool, all of which stays in memory as long as one of them does. */
export function ownBytes(bytes: Uint8Array): Buffer {
  const copy = Buffer.alloc(bytes.length);
  copy.set(bytes);
  return copy;
}
