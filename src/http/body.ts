import { isUtf8 } from 'node:buffer';
import { AbsentField, ExpressionError } from '../cel/expression.js';
import { parseStrictJson, type Json } from '../common/json.js';
import { BadBody, UndecodedBody } from './body-failure.js';
import { CODINGS, codingsOf, inflate } from './content-encoding.js';

const MAX_BODY_BYTES = 1024 * 1024;
const CONTROL_CHARACTER = /[^\P{Cc}\s]/u;

const CUT = new BadBody('the body is too large: Envoy cut it', 'body_too_large');
const TOO_LARGE = new BadBody('the body is larger than 1 MB', 'body_too_large');
const NOT_JSON = new BadBody(
  'the body is not JSON, repeats a name, or has too many values, objects, lists or levels',
  'invalid_request',
);
const EMPTY = new BadBody('the body is empty', 'invalid_request');
const NOT_INFLATED = {
  'too large': new BadBody('the body is larger than 1 MB once it is inflated', 'body_too_large'),
  malformed: new BadBody('the body is not compressed as its Content-Encoding says', 'invalid_request'),
  unsupported: new BadBody(
    `the body's Content-Encoding must be one or two of ${CODINGS.join(', ')}`,
    'invalid_request',
  ),
  altered: new ExpressionError('Envoy altered the compressed body: set pack_as_bytes in with_request_body'),
};

/** The parts of a request that say what its body is. */
export interface RawBody {
  /** Header names are in lower case, and the values of a repeated header are joined with a comma. */
  readonly headers: ReadonlyMap<string, string>;
  readonly body: string | Buffer;
  /** Set if the body came as text, in which Envoy puts `!` for each byte that is not UTF-8. */
  readonly isBodySanitized?: boolean;
  /** Set if the request is a sample, whose body no Envoy can have withheld. */
  readonly isBodyComplete?: boolean;
}

function decode({ body, isBodySanitized }: RawBody, codings: readonly string[]): string | ExpressionError {
  const bytes = typeof body === 'string' ? Buffer.from(body) : body;
  const isText = isUtf8(bytes);
  // An altered stream may still inflate, but to something other than what the upstream will read.
  const mayBeAltered = isBodySanitized && isText && bytes.includes('!');
  const inflated = mayBeAltered ? 'altered' : inflate(bytes, codings, MAX_BODY_BYTES);
  if (typeof inflated !== 'string') return inflated.toString();
  // Some clients send plain text under a wrong header, such as `Content-Encoding: utf-8`.
  const plain = isText && inflated !== 'too large' ? bytes.toString() : undefined;
  return plain === undefined || CONTROL_CHARACTER.test(plain) ? new UndecodedBody(NOT_INFLATED[inflated]) : plain;
}

/** Gives the body as text, inflated if it is compressed. */
export function readBodyText(raw: RawBody): string | ExpressionError {
  const { body, headers } = raw;
  if (headers.get('x-envoy-auth-partial-body') === 'true') return CUT;
  if (body.length === 0) {
    // Treating a body that Envoy did not send as empty would let a rule pass on a body that nobody read.
    if (headers.has('upgrade')) return new ExpressionError('Envoy does not send the body of an upgrade request');
    return Number(headers.get('content-length')) > 0 || headers.has('transfer-encoding')
      ? new ExpressionError('Envoy did not send the body: set with_request_body')
      : '';
  }
  if (Buffer.byteLength(body) > MAX_BODY_BYTES) return TOO_LARGE;
  const codings = codingsOf(headers.get('content-encoding'));
  return codings.length === 0 ? body.toString() : decode(raw, codings);
}

/** A body of no stated length also looks empty when Envoy is not set to send it, which is the operator's mistake. */
function isSurelyEmpty({ body, headers, isBodyComplete = false }: RawBody, method: string): boolean {
  const isStated = headers.has('content-length') || headers.has('x-envoy-auth-partial-body');
  return isBodyComplete || isStated || body.length > 0 || method === 'GET' || method === 'HEAD';
}

function parse(text: string): Json | undefined {
  return parseStrictJson(text.replace(/^\ufeff/, ''));
}

/** Parses `text`, which is what `readBodyText` gave. */
export function readBodyJson(raw: RawBody, method: string, text: string | ExpressionError): Json | ExpressionError {
  if (text instanceof ExpressionError && !(text instanceof UndecodedBody)) return text;
  const json = typeof text === 'string' ? parse(text) : undefined;
  if (json !== undefined) return json;
  // An upstream may disregard the header, so JSON that only claims to be compressed must not escape the rules.
  const asSent = raw.headers.has('content-encoding') ? parse(raw.body.toString()) : undefined;
  if (asSent !== undefined) return asSent;
  if (text === '') return new AbsentField(EMPTY.message, isSurelyEmpty(raw, method) ? EMPTY : undefined);
  return typeof text === 'string' ? NOT_JSON : text;
}
