import { isIPv4, isIPv6 } from 'node:net';
import ipaddr from 'ipaddr.js';

const WITH_PORT = /^\[(.+)\](?::\d{1,5})?$|^([\d.]+):\d{1,5}$/;

/** One spelling for each address: no port, brackets or zone, and IPv4 as such. `undefined` if it is not one. */
export function normalizeAddress(text: string): string | undefined {
  if (isIPv4(text)) return text;
  if (text.length > 100) return undefined;
  const [, bracketed, beforePort] = WITH_PORT.exec(text.trim()) ?? [];
  const bare = (bracketed ?? beforePort ?? text.trim()).replace(/%.*/, '');
  if (isIPv4(bare)) return bare;
  return isIPv6(bare) && ipaddr.isValid(bare) ? ipaddr.process(bare).toString() : undefined;
}
