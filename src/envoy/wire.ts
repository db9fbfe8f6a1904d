// Protobuf's wire format, as far as a check needs it. The generated codecs cost more than the whole chain, because
// they build every field; test/unit/envoy/codec.test.ts holds this one against them.

const VARINT = 0;
const LENGTH_DELIMITED = 2;
const FIXED_SIZES: Readonly<Record<number, number>> = { 1: 8, 5: 4 };

const RECENT_TEXTS = 512;
/** The last short text that was read for each hash. Reading a text anew takes a call into Node, which costs far more. */
const recentTexts = new Array<string>(RECENT_TEXTS).fill('');
const MAX_RECENT_LENGTH = 48;

/** Walks the fields of one message that hold text, bytes or another message. Throws if it is malformed. */
export class FieldReader {
  /** The number of the current field. */
  field = 0;
  private start = 0;

  constructor(
    private readonly buffer: Buffer,
    private position = 0,
    private readonly end = buffer.length,
  ) {}

  next(): boolean {
    while (this.position < this.end) {
      const tag = this.varint();
      const type = tag & 7;
      // The varint is the length of a length-delimited field, or else a value that is skipped.
      const value = type === LENGTH_DELIMITED || type === VARINT ? this.varint() : FIXED_SIZES[type];
      if (value === undefined) throw new RangeError('unknown wire type');
      this.start = this.position;
      if (type !== VARINT) this.position += value;
      if (this.position > this.end) throw new RangeError('the message is cut short');
      this.field = tag >>> 3;
      if (type === LENGTH_DELIMITED) return true;
    }
    return false;
  }

  text(): string {
    return this.buffer.toString('utf8', this.start, this.position);
  }

  /** Works like `text`, for a text that comes again and again and is no secret, such as a header's name. */
  commonText(): string {
    const { buffer, start } = this;
    const length = this.position - start;
    if (length > MAX_RECENT_LENGTH) return this.text();
    let hash = 0;
    for (let i = 0; i < length; i++) {
      const byte = buffer[start + i] ?? 0;
      // Only in ASCII is each byte the code of its character.
      if (byte > 127) return this.text();
      hash = (hash * 31 + byte) & (RECENT_TEXTS - 1);
    }
    const recent = recentTexts[hash] ?? '';
    let isSame = recent.length === length;
    for (let i = 0; isSame && i < length; i++) isSame = recent.charCodeAt(i) === buffer[start + i];
    return isSame ? recent : (recentTexts[hash] = this.text());
  }

  bytes(): Buffer {
    return this.buffer.subarray(this.start, this.position);
  }

  message(): FieldReader {
    return new FieldReader(this.buffer, this.start, this.position);
  }

  /** Moves to the next field with this number. */
  find(field: number): this | undefined {
    while (this.next()) if (this.field === field) return this;
    return undefined;
  }

  private varint(): number {
    let value = 0;
    for (let weight = 1; this.position < this.end && weight < 2 ** 64; weight *= 128) {
      const byte = this.buffer[this.position++] ?? 0;
      value += (byte & 127) * weight;
      if (byte < 128) return value;
    }
    throw new RangeError('a number is cut short');
  }
}

/** Encoded bytes, one to a character. Joining strings is far cheaper than joining buffers. */
export type Encoded = string;

function varint(value: number): Encoded {
  return value < 128 ? String.fromCharCode(value) : String.fromCharCode((value & 127) | 128) + varint(value >>> 7);
}

export function numberField(field: number, value: number): Encoded {
  return varint(field << 3) + varint(value);
}

export function messageField(field: number, content: Encoded): Encoded {
  return varint((field << 3) | LENGTH_DELIMITED) + varint(content.length) + content;
}

const NOT_ASCII = /[\u0080-\uffff]/;

export function textField(field: number, text: string): Encoded {
  return messageField(field, NOT_ASCII.test(text) ? Buffer.from(text).toString('latin1') : text);
}

export function toBuffer(encoded: Encoded): Buffer {
  return Buffer.from(encoded, 'latin1');
}
