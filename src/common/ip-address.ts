import { isIPv4, isIPv6 } from 'node:net';
import ipaddr from 'ipaddr.js';

const WITH_PORT = /^\[(.+)\](?::\d{1,5})?$|^([\d.]+):\d{1,5}$/;

/**
 * Gives an address's canonical form: no port, brackets or zone, and an IPv4-mapped address as IPv4. Gives `undefined`
 * if the text is not an address.
 */
export function normalizeAddress(text: string): string | undefined {
  if (isIPv4(text)) return text;
  if (text.length > 100) return undefined;
  const [, bracketed, beforePort] = WITH_PORT.exec(text.trim()) ?? [];
  const bare = (bracketed ?? beforePort ?? text.trim()).replace(/%.*/, '');
  if (isIPv4(bare)) return bare;
  return isIPv6(bare) && ipaddr.isValid(bare) ? ipaddr.process(bare).toString() : undefined;
}
