import { compactVerify } from 'jose';
import { sha256Base64Url } from '../../common/digest.js';
import { isJsonObject, parseSignedJson, type JsonObject } from '../../common/json.js';
import type { JwtAlgorithm } from '../../config/schema/authenticator.js';
import type { VerificationKey } from '../keys/verification-key.js';

const COMPACT_FORM = /^([\w-]+)\.([\w-]+)\.[\w-]*={0,2}$/;
/**
 * The most objects and lists that the header, or the claims, may contain. Both are parsed before the signature is
 * checked.
 */
const MAX_CONTAINERS = 256;
/** The error message for text that `parseToken` refuses. */
export const NOT_A_TOKEN = `is not a well-formed JWT of at most ${MAX_CONTAINERS} objects and lists`;
const utf8 = new TextDecoder('utf-8', { fatal: true });

/** A JWT's parts. Until `isSignedBy` returns true, they may be used only to choose a key. */
export interface UnverifiedToken {
  readonly header: JsonObject;
  readonly claims: JsonObject;
  readonly length: number;
  /** Hashes the header and claims. The signature is left out, because one signature has several valid encodings. */
  fingerprint(): string;
  isSignedBy(key: VerificationKey, algorithm: JwtAlgorithm): Promise<boolean>;
}

function decodePart(part: string): JsonObject | undefined {
  try {
    const value = parseSignedJson(utf8.decode(Buffer.from(part, 'base64url')), MAX_CONTAINERS);
    return isJsonObject(value) ? value : undefined;
  } catch {
    return undefined;
  }
}

export function parseToken(text: string): UnverifiedToken | null {
  const [, headerPart = '', claimsPart = ''] = COMPACT_FORM.exec(text) ?? [];
  const header = decodePart(headerPart);
  const claims = header && decodePart(claimsPart);
  if (header === undefined || claims === undefined) return null;
  return {
    header,
    claims,
    length: text.length,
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
