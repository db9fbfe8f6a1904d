import { hash } from 'node:crypto';
import { ownText } from './own-copy.js';

export function sha256Hex(text: string): string {
  return hash('sha256', text, 'hex');
}

export function sha256Base64Url(text: string): string {
  return hash('sha256', text, 'base64url');
}

/**
 * Hashes a list of values to at most 22 base64url characters (132 bits). Users' text goes through here on its way into
 * a Redis key, so it can neither collide, nor pick a Redis Cluster hash slot, nor make the key long.
 */
export function digestOf(parts: readonly unknown[], length = 22): string {
  return ownText(sha256Base64Url(JSON.stringify(parts)).slice(0, length));
}
