import { sha256Hex } from '../common/digest.js';

const MAX_NAME_LENGTH = 63;
const DIGEST_LENGTH = 8;

function withDigest(words: string, separator: string, identity: unknown): string {
  const digest = sha256Hex(JSON.stringify(identity)).slice(0, DIGEST_LENGTH);
  const start = words.slice(0, MAX_NAME_LENGTH - DIGEST_LENGTH - 1).replace(/[-_]$/, '');
  return `${start}${separator}${digest}`;
}

function wordsIn(text: string): string[] {
  return text.toLowerCase().match(/[a-z0-9]+/g) ?? [];
}

/** A domain that is no legal name of a resource gets a digest, which keeps `a_b` apart from `A-B`. */
export function resourceNameFor(domain: string): string {
  const words = wordsIn(domain).join('-');
  const isLegal = domain.length <= MAX_NAME_LENGTH && /^[a-z0-9]+([-.][a-z0-9]+)*$/.test(domain);
  return isLegal ? domain : withDigest(words || 'domain', '-', domain);
}

/**
 * Makes a limit's name from readable text and a digest of what tells the limit from all others. The name is part of
 * each counter's key, so it depends neither on the limit's size nor on its neighbours.
 */
export function limitNameFor(readable: string, identity: unknown): string {
  const words = wordsIn(readable).join('_');
  return withDigest(/^[a-z]/.test(words) ? words : `limit_${words}`, '_', identity);
}
