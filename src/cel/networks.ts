import { isIP } from 'node:net';
import { celFunc, celMethod, CelScalar, type CelFunc } from '@bufbuild/cel';
import ipaddr from 'ipaddr.js';
import { LRUCache } from 'lru-cache';
import { ownText } from '../common/own-copy.js';
import { normalizeAddress } from '../common/ip-address.js';
import { spend } from './work-budget.js';

// These functions are the most used part of Kubernetes' CIDR library, under the same names. Here a range is plain text,
// with no type of its own.

const { BOOL, STRING } = CelScalar;
const RANGE = /^([\d.:a-f]{2,45})\/(\d{1,3})$/i;
/** The cost of parsing a range or an address. A cached range costs the same, so no result depends on the cache. */
const PARSE_COST = 4;

type Range = ReturnType<typeof ipaddr.parseCIDR>;
const ranges = new LRUCache<string, Range>({ max: 4096 });

/** Parses a CIDR range strictly. `ipaddr.js` alone would also take `010.1/8`, which libraries read differently. */
export function parseRange(text: string): Range | undefined {
  const [, address = '', bits] = RANGE.exec(text) ?? [];
  const family = isIP(address);
  if (family === 0 || Number(bits) > (family === 4 ? 32 : 128)) return undefined;
  const base = ipaddr.parse(address);
  // An IPv4-mapped range is refused: such addresses are normalised to IPv4, so none would ever be in it.
  return base instanceof ipaddr.IPv6 && base.isIPv4MappedAddress() ? undefined : [base, Number(bits)];
}

function rangeOf(text: string): Range {
  spend(PARSE_COST);
  let range = text.length < 64 ? ranges.get(text) : undefined;
  if (range === undefined) {
    range = parseRange(text);
    if (range === undefined) throw new Error('cannot apply cidr to text that is not a range');
    ranges.set(ownText(text), range);
  }
  return range;
}

function contains(rangeText: string, addressText: string): boolean {
  const [base, bits] = rangeOf(rangeText);
  spend(PARSE_COST);
  // An IPv6 address may be given as its /64 network, which is how `source.address` reads in a limit's key.
  const normal = normalizeAddress(addressText.endsWith('::/64') ? addressText.slice(0, -3) : addressText);
  if (normal === undefined) throw new Error('cannot apply containsIP to text that is not an address');
  const address = ipaddr.parse(normal);
  return address.kind() === base.kind() && address.match(base, bits);
}

/** Functions on IP addresses. Each charges its own work to the budget. */
export const networkFunctions: CelFunc[] = [
  celFunc('cidr', [STRING], STRING, (text) => {
    rangeOf(text);
    return text;
  }),
  celMethod('containsIP', STRING, [STRING], BOOL, function (address) {
    return contains(this, address);
  }),
];
