import { isUtf8 } from 'node:buffer';
import { Denial } from '../common/denial.js';
import type { BasicAuthPart } from '../config/schema/authenticator.js';
import { invalidToken } from './authenticator.js';

const BASE64 = /^[\w+/-]+={0,2}$/;
const MALFORMED = invalidToken('what follows "Basic" must be the base64 of a user name, a colon and a password');

/** Reads one part of what follows `Basic`. By RFC 7617 the first colon ends the user name. */
export function basicAuthPart(encoded: string, part: BasicAuthPart): string | Denial {
  // Node's decoder would skip the characters that are not base64.
  const bytes = Buffer.from(BASE64.test(encoded) ? encoded : '', 'base64');
  const colon = bytes.indexOf(':');
  if (colon < 0) return MALFORMED;
  const value = part === 'Username' ? bytes.subarray(0, colon) : bytes.subarray(colon + 1);
  if (value.length > 0) return value.toString(isUtf8(value) ? 'utf8' : 'latin1');
  const place = part === 'Username' ? 'user name' : 'password';
  return new Denial('missing_credentials', `the credential belongs in the Basic ${place}, which is empty`);
}
