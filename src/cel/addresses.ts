import { isIP } from 'node:net';
import { celFunc, celMethod, CelScalar, type CelFunc, type CelInput } from '@bufbuild/cel';
import ipaddr from 'ipaddr.js';
import { parseRange } from './networks.js';
import { spend } from './work-budget.js';

// These functions are Kubernetes' IP library, and the parts of its CIDR library that take a range apart. An address is
// its canonical text, so that `==` compares addresses and not their spellings.

const { BOOL, INT, STRING } = CelScalar;
const PARSE_COST = 12;

type Address = ipaddr.IPv4 | ipaddr.IPv6;
type Range = [base: Address, bits: number];

/** As in Kubernetes, an address with a zone and an IPv4-mapped address are not valid. */
function parseAddress(text: string): Address | undefined {
  spend(PARSE_COST);
  return text.length > 45 ? undefined : parseRange(`${text}/${isIP(text) === 4 ? 32 : 128}`)?.[0];
}

function addressOf(text: string, name: string): Address {
  // In a limit's key, `source.address` is an IPv6 client's /64 network.
  const address = parseAddress(text.endsWith('::/64') ? text.slice(0, -3) : text);
  if (address === undefined) throw new Error(`cannot apply ${name} to text that is not an address`);
  return address;
}

function rangeOf(text: string, name: string): Range {
  spend(PARSE_COST);
  const range = parseRange(text);
  if (range === undefined) throw new Error(`cannot apply ${name} to text that is not a range`);
  return range;
}

function masked([base, bits]: Range): string {
  const bytes = base.toByteArray().map((byte, i) => byte & (0xff00 >> Math.max(0, Math.min(8, bits - 8 * i))));
  return `${ipaddr.fromByteArray(bytes).toString()}/${bits}`;
}

function isLinkLocalMulticast(address: Address): boolean {
  const [first, second = 0, third] = address.toByteArray();
  return address.kind() === 'ipv4' ? first === 224 && second === 0 && third === 0 : first === 0xff && second % 16 === 2;
}

function isUnspecified(address: Address): boolean {
  return address.toByteArray().every((byte) => byte === 0);
}

/** Private addresses count as global, as they do in Kubernetes. */
function isGlobalUnicast(address: Address): boolean {
  return !isUnspecified(address) && !['loopback', 'multicast', 'linkLocal', 'broadcast'].includes(address.range());
}

function addressMethod(name: string, result: CelFunc['result'], read: (address: Address) => CelInput): CelFunc {
  return celMethod(name, STRING, [], result, function () {
    return read(addressOf(this, name));
  });
}

function rangeMethod(name: string, result: CelFunc['result'], read: (range: Range) => CelInput): CelFunc {
  return celMethod(name, STRING, [], result, function () {
    return read(rangeOf(this, name));
  });
}

/** Each function charges its own work to the budget. */
export const addressFunctions: CelFunc[] = [
  celFunc('isIP', [STRING], BOOL, (text) => parseAddress(text) !== undefined),
  celFunc('ip', [STRING], STRING, (text) => addressOf(text, 'ip').toString()),
  celFunc('ip.isCanonical', [STRING], BOOL, (text) => addressOf(text, 'ip.isCanonical').toString() === text),
  addressMethod('family', INT, (address) => (address.kind() === 'ipv4' ? 4n : 6n)),
  addressMethod('isUnspecified', BOOL, isUnspecified),
  addressMethod('isLoopback', BOOL, (address) => address.range() === 'loopback'),
  addressMethod('isLinkLocalUnicast', BOOL, (address) => address.range() === 'linkLocal'),
  addressMethod('isLinkLocalMulticast', BOOL, isLinkLocalMulticast),
  addressMethod('isGlobalUnicast', BOOL, isGlobalUnicast),
  celFunc('isCIDR', [STRING], BOOL, (text) => {
    spend(PARSE_COST);
    return parseRange(text) !== undefined;
  }),
  rangeMethod('ip', STRING, ([base]) => base.toString()),
  rangeMethod('prefixLength', INT, ([, bits]) => BigInt(bits)),
  rangeMethod('masked', STRING, masked),
  celMethod('containsCIDR', STRING, [STRING], BOOL, function (other) {
    const [[base, bits], [inner, innerBits]] = [rangeOf(this, 'containsCIDR'), rangeOf(other, 'containsCIDR')];
    return inner.kind() === base.kind() && innerBits >= bits && inner.match(base, bits);
  }),
];
