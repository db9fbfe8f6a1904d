import zlib from 'node:zlib';

/** Each layer may inflate to the limit, so their number bounds the work. */
const MAX_LAYERS = 2;

interface Options {
  readonly maxOutputLength: number;
  readonly info: true;
}
/** With `info`, zlib also says how many bytes it consumed, which its types do not show. */
interface Inflated {
  readonly buffer: Buffer;
  readonly engine: { readonly bytesWritten: number };
}
type Decoder = (bytes: Buffer, options: Options) => unknown;

/** `deflate` means zlib's format, but some clients send the bare stream. RFC 1950 gives the test for the header. */
function inflateEither(bytes: Buffer, options: Options): unknown {
  const hasHeader = bytes.length >= 2 && (bytes.readUInt8(0) & 0x0f) === 8 && bytes.readUInt16BE(0) % 31 === 0;
  return hasHeader ? zlib.inflateSync(bytes, options) : zlib.inflateRawSync(bytes, options);
}

/**
 * Brotli fills its whole window before it gives any output, so 90 bytes could cost 16 MB of work. This narrows the
 * window to just above the limit, which does not change a stream that is shorter than the window. By RFC 7932, a first
 * byte that ends in the bits `nnn1` declares a window of 2^(17 + nnn) bytes, less 16.
 */
function inflateBrotli(bytes: Buffer, options: Options): unknown {
  const first = bytes.readUInt8(0);
  const needed = Math.max(1, Math.ceil(Math.log2(options.maxOutputLength + 17)) - 17);
  const isWider = (first & 1) === 1 && ((first >> 1) & 7) > needed;
  const narrowed = isWider ? Buffer.concat([Buffer.of((first & 0xf1) | (needed << 1)), bytes.subarray(1)]) : bytes;
  return zlib.brotliDecompressSync(narrowed, options);
}

const DECODERS = new Map<string, Decoder | undefined>([
  ['gzip', zlib.gunzipSync],
  ['x-gzip', zlib.gunzipSync],
  ['deflate', inflateEither],
  ['br', inflateBrotli],
  // Node has zstd from 22.15 on.
  ['zstd', (zlib as { zstdDecompressSync?: Decoder }).zstdDecompressSync],
]);

/** The codings that this Node can inflate. */
export const CODINGS = [...DECODERS].flatMap(([name, decoder]) => (decoder && name !== 'x-gzip' ? name : []));

/** Gives the codings of a `Content-Encoding` header, in the order in which they were applied. */
export function codingsOf(header: string | undefined): string[] {
  if (header === undefined) return [];
  const names = header.split(',').map((name) => name.trim().toLowerCase());
  return names.filter((name) => name !== '' && name !== 'identity');
}

/** Undoes the codings. It stops as soon as the output passes `maxBytes`, however much more the input holds. */
export function inflate(
  compressed: Buffer,
  codings: readonly string[],
  maxBytes: number,
): Buffer | 'too large' | 'unsupported' | 'malformed' {
  if (codings.length > MAX_LAYERS) return 'unsupported';
  let bytes = compressed;
  for (const coding of codings.toReversed()) {
    const decode = DECODERS.get(coding);
    if (decode === undefined) return 'unsupported';
    try {
      const { buffer, engine } = decode(bytes, { maxOutputLength: maxBytes, info: true }) as Inflated;
      // The upstream might read what follows the stream, which no rule would have seen.
      if (engine.bytesWritten !== bytes.length) return 'malformed';
      bytes = buffer;
    } catch (error) {
      return (error as NodeJS.ErrnoException).code === 'ERR_BUFFER_TOO_LARGE' ? 'too large' : 'malformed';
    }
  }
  return bytes;
}
