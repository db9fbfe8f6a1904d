import { randomBytes, randomInt } from 'node:crypto';
import { crc32 } from 'node:zlib';

const BASE62 = '0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz';
const KEY_RANDOM_LENGTH = 30;
const CHECKSUM_LENGTH = 6;
/** 86 base62 characters carry 512 bits, and exceed the 64 bytes that HS512 needs. */
const SECRET_LENGTH = 86;

function randomBase62(length: number): string {
  return Array.from({ length }, () => BASE62.charAt(randomInt(BASE62.length))).join('');
}

export function keyChecksum(random: string): string {
  let digits = '';
  for (let rest = crc32(random); rest > 0; rest = Math.floor(rest / BASE62.length)) {
    digits = BASE62.charAt(rest % BASE62.length) + digits;
  }
  return digits.padStart(CHECKSUM_LENGTH, '0');
}

export function newApiKey(prefix: string): string {
  const random = randomBase62(KEY_RANDOM_LENGTH);
  return `${prefix}${random}${keyChecksum(random)}`;
}

/** The secret is text whose UTF-8 bytes are the HMAC key, which is how JWT libraries treat a string. */
export function newSigningSecret(): string {
  return randomBase62(SECRET_LENGTH);
}

export function newSecretId(): string {
  return randomBytes(8).toString('hex');
}
