import { celFunc, celMethod, CelScalar, celUint, objectType, type CelFunc } from '@bufbuild/cel';
import { create } from '@bufbuild/protobuf';
import { timestampMs, TimestampSchema } from '@bufbuild/protobuf/wkt';
import { DateTime, FixedOffsetZone, IANAZone, type Zone } from 'luxon';
import { ownText } from '../common/own-copy.js';
import { spend } from './work-budget.js';

// These functions replace the library's, which read '' as 0 and 'abc' as NaN, take timestamp(n) for milliseconds, and
// in a named zone put the hour after midnight into the next day.

const { DOUBLE, INT, STRING, UINT } = CelScalar;
const TIMESTAMP = objectType(TimestampSchema);
const [FIRST_SECOND, LAST_SECOND] = [-62_135_596_800n, 253_402_300_799n];

function wholeNumber(text: string, name: 'int' | 'uint'): bigint {
  if (!/^[-+]?\d{1,32}$/.test(text)) throw new Error(`cannot apply ${name} to text that is not a whole number`);
  const whole = BigInt(text);
  if (whole !== (name === 'int' ? BigInt.asIntN(64, whole) : BigInt.asUintN(64, whole))) throw new Error('overflow');
  return whole;
}

function double(text: string): number {
  const value = text.length <= 400 && /^[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?$/i.test(text) ? Number(text) : NaN;
  if (!Number.isFinite(value)) throw new Error('cannot apply double to text that is not a number');
  return value;
}

/** Time zones by their lower-case name. The cache is bounded, because only valid names enter it. */
const zones = new Map<string, Zone>();

function zoneOf(given: string): Zone {
  const [, sign, hours, minutes] = /^([-+]?)(\d\d):(\d\d)$/.exec(given) ?? [];
  if (hours) return FixedOffsetZone.instance((sign === '-' ? -1 : 1) * (Number(hours) * 60 + Number(minutes)));
  const name = given.slice(0, 64).toLowerCase();
  let zone = zones.get(name);
  if (zone === undefined) {
    // Only an invalid name is charged for the check. A valid one is cached, and no cost may depend on a cache.
    // `spend(0)` throws if the budget is already spent.
    spend(0);
    if (!IANAZone.isValidZone(name)) {
      spend(1000);
      throw new Error('cannot apply an unknown time zone');
    }
    const kept = ownText(name);
    zones.set(kept, (zone = IANAZone.create(kept)));
  }
  spend(40);
  return zone;
}

const CALENDAR_FIELDS: Record<string, (time: DateTime) => number> = {
  getFullYear: (time) => time.year,
  getMonth: (time) => time.month - 1,
  getDate: (time) => time.day,
  getDayOfMonth: (time) => time.day - 1,
  getDayOfWeek: (time) => time.weekday % 7,
  getDayOfYear: (time) => time.ordinal - 1,
  getHours: (time) => time.hour,
  getMinutes: (time) => time.minute,
  getSeconds: (time) => time.second,
  getMilliseconds: (time) => time.millisecond,
};

/** Conversions and calendar functions. Each charges its own work to the budget. */
export const conversionFunctions: CelFunc[] = [
  celFunc('int', [STRING], INT, (text) => wholeNumber(text, 'int')),
  celFunc('uint', [STRING], UINT, (text) => celUint(wholeNumber(text, 'uint'))),
  celFunc('double', [STRING], DOUBLE, double),
  celFunc('timestamp', [INT], TIMESTAMP, (seconds) => {
    if (seconds < FIRST_SECOND || seconds > LAST_SECOND) throw new Error('timestamp overflow');
    return create(TimestampSchema, { seconds });
  }),
  ...Object.entries(CALENDAR_FIELDS).flatMap(([name, read]) =>
    [[], [STRING]].map((parameters) =>
      celMethod(name, TIMESTAMP, parameters, INT, function (zoneName?: string) {
        spend(4);
        const zone = zoneName === undefined ? FixedOffsetZone.utcInstance : zoneOf(zoneName);
        return BigInt(read(DateTime.fromMillis(timestampMs(this.message), { zone })));
      }),
    ),
  ),
];

/**
 * Whether the library would accept invalid text: `duration` reads '' as 0, and `timestamp` reads 31 February as a day
 * in March.
 */
export function isMisread(name: string, text: unknown): boolean {
  if (typeof text !== 'string') return false;
  if (name === 'duration') return /^[-+]?$/.test(text);
  if (name !== 'timestamp') return false;
  return new Date(`${text.slice(0, 19)}Z`).getUTCDate() !== Number(text.slice(8, 10));
}
