import { BinaryReader } from '@bufbuild/protobuf/wire';
import {
  MAX_CALL_BYTES,
  RATE_LIMIT_CODES,
  undecided,
  type Descriptor,
  type DescriptorStatus,
  type RateLimitAnswer,
  type RateLimitCall,
} from '../admission/rate-limit/call.js';
import { shownNumbers } from '../admission/rate-limit/shown.js';
import { MAX_QUANTITY } from '../cel/expression.js';
import { MAX_WINDOW_MS } from '../config/schema/fields.js';
import {
  RateLimitRequest,
  RateLimitResponse,
  RateLimitResponse_Code as Code,
  RateLimitResponse_RateLimit_Unit as Unit,
  type RateLimitDescriptor,
  type RateLimitDescriptor_RateLimitOverride,
  type RateLimitResponse_DescriptorStatus,
} from '../gen/rate_limit.js';
import type { Usage } from '../quota/usage.js';
import { FieldReader } from './wire.js';

const DOMAIN_FIELD = 1;
/** The default decoder drops a leading byte order mark, which would let one value pass for another. */
const UTF8 = new TextDecoder('utf-8', { ignoreBOM: true });
const MAX_UINT32 = 2 ** 32 - 1;
const DAY_MS = 86_400_000;
/** A month has 30 days and a year 365, in Envoy's headers and in envoyproxy/ratelimit. */
const UNITS_MS = new Map([
  [Unit.SECOND, 1000],
  [Unit.MINUTE, 60_000],
  [Unit.HOUR, 3_600_000],
  [Unit.DAY, DAY_MS],
  [Unit.WEEK, 7 * DAY_MS],
  [Unit.MONTH, 30 * DAY_MS],
  [Unit.YEAR, 365 * DAY_MS],
]);
const UNITS_BY_MS = new Map([...UNITS_MS].map(([unit, ms]) => [ms, unit]));
const CALENDAR_UNITS = { day: Unit.DAY, week: Unit.WEEK, month: Unit.MONTH };

/** Gives `undefined` for an override that names no window, so that the descriptor's own rule still holds. */
function readOverride(given: RateLimitDescriptor_RateLimitOverride): Descriptor['override'] {
  const unitMs = UNITS_MS.get(given.unit);
  if (unitMs === undefined) return undefined;
  return { limit: given.requestsPerUnit, windowMs: Math.min(unitMs * (given.unitMultiplier || 1), MAX_WINDOW_MS) };
}

function readDescriptor({ entries, limit, hitsAddend, isNegativeHits }: RateLimitDescriptor): Descriptor {
  return {
    entries,
    hits: hitsAddend === undefined ? undefined : Math.min(Number(hitsAddend), MAX_QUANTITY),
    isRefund: isNegativeHits,
    override: limit && readOverride(limit),
  };
}

/** Every encoder writes the domain first, so the rest need not be walked. */
function unreadCall(message: Buffer): RateLimitCall {
  const reader = new FieldReader(message);
  const domain = reader.next() && reader.field === DOMAIN_FIELD ? reader.text() : '';
  return { domain, descriptors: [], hits: 1, isUnread: true };
}

/** Gives the call, or the answer to a message that cannot be read. */
export function readRateLimitRequest(message: Buffer): RateLimitCall | RateLimitAnswer {
  try {
    if (message.length > MAX_CALL_BYTES) return unreadCall(message);
    const reader = new BinaryReader(message, (bytes) => UTF8.decode(bytes));
    const { domain, descriptors, hitsAddend } = RateLimitRequest.decode(reader);
    return { domain, descriptors: descriptors.map(readDescriptor), hits: hitsAddend || 1 };
  } catch {
    return undecided('invalid', 'the message is no RateLimitRequest');
  }
}

/** Envoy writes `<size>;w=<the unit in seconds>`, and leaves that out for an unknown unit. */
function unitOf({ limit: { window }, counter }: Usage): Unit {
  if (counter.capacity !== counter.limit) return Unit.UNKNOWN;
  return typeof window === 'string' ? CALENDAR_UNITS[window] : (UNITS_BY_MS.get(counter.windowMs) ?? Unit.UNKNOWN);
}

function writeStatus({ rule, isUnlimited, isOver, shown }: DescriptorStatus): RateLimitResponse_DescriptorStatus {
  const code = isOver ? Code.OVER_LIMIT : Code.OK;
  if (shown === undefined)
    return {
      code,
      currentLimit: undefined,
      limitRemaining: isUnlimited ? MAX_UINT32 : 0,
      durationUntilReset: undefined,
    };
  const { limit, remaining, resetSeconds } = shownNumbers(shown);
  return {
    code,
    currentLimit: {
      requestsPerUnit: Math.min(limit, MAX_UINT32),
      unit: unitOf(shown),
      name: rule?.limits.includes(shown.limit) ? (rule.name ?? '') : '',
    },
    limitRemaining: Math.min(remaining, MAX_UINT32),
    durationUntilReset: { seconds: BigInt(resetSeconds), nanos: 0 },
  };
}

/** Encodes an answer whose code is `OK` or `OVER_LIMIT`. */
export function writeRateLimitResponse({ result, statuses }: RateLimitAnswer): Buffer {
  const overallCode = RATE_LIMIT_CODES[result] === 'OK' ? Code.OK : Code.OVER_LIMIT;
  const bytes = RateLimitResponse.encode({ overallCode, statuses: statuses.map(writeStatus) }).finish();
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}
