import { BadCell, withoutTextMark } from './cells.js';

export type DateOrder = 'dmy' | 'mdy';

type Day = readonly [year: number, month: number, day: number];

const MONTHS = 'january february march april may june july august september october november december'.split(' ');
const WEEKDAY = /^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? /i;
const TIME = /(?:T|,? )(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d+))?)? ?([AP]M)? ?(Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)?$/i;
const CURE = 'write it as 2026-01-15, or as 2026-01-15T09:30:00Z';

/** As in POSIX, 69 to 99 are in the twentieth century. */
function fullYear(digits: string): number {
  const year = Number(digits);
  return digits.length === 4 ? year : year + (year < 69 ? 2000 : 1900);
}

function monthNamed(name: string): number {
  return MONTHS.findIndex((month) => month.startsWith(name.toLowerCase())) + 1;
}

function numericDay(text: string, given: DateOrder | undefined): Day | undefined {
  const [, first, separator, second, year] = /^(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)$/.exec(text) ?? [];
  if (year === undefined) return undefined;
  const [a, b] = [Number(first), Number(second)];
  // Every locale that writes dots and ends with the year puts the day first. A year of two digits may itself be first.
  const evident = separator === '.' || a > 12 || a === b ? 'dmy' : b > 12 ? 'mdy' : undefined;
  const order = given ?? (year.length === 4 ? evident : undefined);
  if (order === undefined)
    throw new BadCell(`${text} is ambiguous; write it as YYYY-MM-DD, or pass --date-order dmy or mdy`);
  return order === 'dmy' ? [fullYear(year), b, a] : [fullYear(year), a, b];
}

function readDay(text: string, order: DateOrder | undefined): Day | undefined {
  const yearFirst = /^(\d{4})[-/.] ?(\d\d?)[-/.] ?(\d\d?)$/.exec(text);
  if (yearFirst) return [Number(yearFirst[1]), Number(yearFirst[2]), Number(yearFirst[3])];
  const named =
    /^(?<day>\d\d?)[- ](?<month>[a-z]{3,})\.?[- ](?<year>\d{4}|\d\d)$/i.exec(text) ??
    /^(?<month>[a-z]{3,})\.? (?<day>\d\d?),? (?<year>\d{4})$/i.exec(text);
  const { day, month = '', year } = named?.groups ?? {};
  return year === undefined ? numericDay(text, order) : [fullYear(year), monthNamed(month), Number(day)];
}

const padded = (part: number | string): string => String(part).padStart(2, '0');

function offsetOf(zone: string): string {
  return /^[+-]/.test(zone) ? `${zone.slice(0, 3)}:${zone.length > 3 ? zone.slice(-2) : '00'}` : 'Z';
}

/** Whether a cell has a time of day and does not say in which zone. */
export function lacksZone(cell: string): boolean {
  const time = TIME.exec(cell.replace(/\s+/g, ' '));
  return time !== null && time[6] === undefined;
}

/** Gives a date, with or without a time, in RFC 3339. Without a zone it is in UTC. */
export function readTime(cell: string, order: DateOrder | undefined): string {
  const text = withoutTextMark(cell).replace(/\s+/g, ' ').replace(WEEKDAY, '');
  if (/^\d+([.,]\d+)?$/.test(text))
    throw new BadCell(`is a number, which programs count from different days; format it as a date, or ${CURE}`);
  const time = TIME.exec(text);
  const day = readDay(text.slice(0, time?.index), order);
  if (day === undefined) throw new BadCell(`is not a date; ${CURE}`);

  const [, hours = '0', minutes = '00', seconds = '00', fraction = '', half, zone = 'Z'] = time ?? [];
  const hour = half === undefined ? Number(hours) : (Number(hours) % 12) + (half.toUpperCase() === 'PM' ? 12 : 0);
  const local = `${day.map(padded).join('-')}T${padded(hour)}:${minutes}:${seconds}`;
  const ms = Date.parse(`${local}.${fraction.padEnd(3, '0').slice(0, 3)}${offsetOf(zone)}`);
  // `Date` takes 30 February for a day in March, so the result is compared with what was given.
  if (Number.isNaN(ms) || !new Date(`${local}Z`).toISOString().startsWith(local) || (half && Number(hours) > 12))
    throw new BadCell(`is a date or time that does not exist${order ? ` with --date-order ${order}` : ''}`);
  if (ms < 0) throw new BadCell('is before 1970, as an empty cell is once it is formatted as a date');
  return new Date(ms).toISOString().replace('.000Z', 'Z');
}
