import { compactVerify } from 'jose';
import { sha256Base64Url } from '../../common/digest.js';
import { isJsonObject, MAX_JSON_DEPTH, parseSignedJson, type JsonObject } from '../../common/json.js';
import type { JwtAlgorithm } from '../../config/schema/authenticator.js';
import type { VerificationKey } from '../keys/verification-key.js';
import { whyNotCompact } from './malformed.js';

/** JWTs have no padding by the standard, but an AWS load balancer pads each part and signs the padded text. */
const COMPACT_FORM = /^([\w-]+)={0,2}\.([\w-]+)={0,2}\.[\w-]*={0,2}$/;
/**
 * The most objects and lists that the header, or the claims, may contain. Both are parsed before the signature is
 * checked.
 */
const MAX_CONTAINERS = 256;
export const NOT_A_TOKEN = 'is not a well-formed JWT';
const utf8 = new TextDecoder('utf-8', { fatal: true });

/** A JWT's parts. Until `isSignedBy` returns true, they may be used only to choose a key. */
export interface UnverifiedToken {
  readonly header: JsonObject;
  readonly claims: JsonObject;
  readonly length: number;
  /** Whether the header or the claims end in `=`. The signature covers that padding. */
  readonly isPadded: boolean;
  /**
   * Hashes the header and claims without their padding, so that every spelling of a token has one fingerprint. The
   * signature is left out, because one signature has several valid encodings.
   */
  fingerprint(): string;
  isSignedBy(key: VerificationKey, algorithm: JwtAlgorithm): Promise<boolean>;
}

function decodeText(part: string): string | undefined {
  try {
    return utf8.decode(Buffer.from(part, 'base64url'));
  } catch {
    return undefined;
  }
}

function decodePart(part: string, name: string): JsonObject | string {
  const text = decodeText(part);
  if (text === undefined) return `its ${name} part is not UTF-8 text`;
  const value = parseSignedJson(text, MAX_CONTAINERS);
  if (isJsonObject(value)) return value;
  // The brackets are counted, because parsing text that is past the limits is the work that the limits prevent.
  const brackets = text.split(/[{[]/, MAX_JSON_DEPTH + 2).length - 1;
  return value === undefined && brackets > MAX_JSON_DEPTH
    ? `its ${name} part is not JSON of at most ${MAX_CONTAINERS} objects and lists, and ${MAX_JSON_DEPTH} levels`
    : `its ${name} part is not a JSON object`;
}

/** Returns the token's parts, or says why the text is not a JWT. */
export function parseToken(text: string): UnverifiedToken | string {
  const [, headerPart, claimsPart] = COMPACT_FORM.exec(text) ?? [];
  if (headerPart === undefined || claimsPart === undefined) return whyNotCompact(text);
  const header = decodePart(headerPart, 'header');
  if (typeof header === 'string') return header;
  const claims = decodePart(claimsPart, 'claims');
  if (typeof claims === 'string') return claims;
  return {
    header,
    claims,
    length: text.length,
    isPadded: text.includes('=.'),
    fingerprint: () => sha256Base64Url(`${headerPart}.${claimsPart}`),
    async isSignedBy(key, algorithm) {
      try {
        await compactVerify(text, await key.forAlgorithm(algorithm), { algorithms: [algorithm] });
        return true;
      } catch {
        return false;
      }
    },
  };
}
