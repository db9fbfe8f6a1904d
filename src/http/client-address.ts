import ipaddr from 'ipaddr.js';
import { normalizeAddress } from '../common/ip-address.js';

/**
 * Finds the client's address. A client can forge X-Forwarded-For left of the trusted hops, so that part is not read.
 */
export function clientAddress(peerText: string, forwardedFor: string | undefined, trustedHops: number): string {
  const peer = normalizeAddress(peerText) ?? '';
  if (trustedHops === 0 || forwardedFor === undefined) return peer;
  const entries = forwardedFor.split(',');
  // With use_remote_address, Envoy has appended its peer already.
  if (normalizeAddress(entries.at(-1) ?? '') === peer) entries.pop();
  return normalizeAddress(entries[entries.length - trustedHops] ?? '') ?? peer;
}

/** Gives the addresses that one client controls: its IPv4 address, or the /64 around its IPv6 address. */
export function networkOf(address: string): string {
  if (!address.includes(':')) return address;
  return `${new ipaddr.IPv6([...ipaddr.IPv6.parse(address).parts.slice(0, 4), 0, 0, 0, 0]).toString()}/64`;
}
