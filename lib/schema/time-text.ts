import type { ColumnType } from './column';
import { BadRecordError } from './errors';
import { formatDate, parseDate } from './scalar-text';

export type DateOrder = 'dmy' | 'mdy';

/** What is known of whether a file has the day or the month first. */
export interface OrderHabit {
  readonly choice?: DateOrder;
  /** Told of a date that can be read in only one way. */
  observe(order: DateOrder, text: string): void;
  /** Asked about one that can be read in both. */
  require(text: string, readings: string): DateOrder;
}

/** For a value that stands alone. */
const NO_HABIT: OrderHabit = {
  observe(): void {},
  require(text, readings): never {
    throw new BadRecordError(`"${text}" may be ${readings}; set dateOrder, or write the year first`);
  },
};

const MONTHS = 'january february march april may june july august september october november december'.split(' ');
const TIME =
  /^(.*?)(?:[T\s,]+(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)?\s*([ap]m)?\s*(?:Z|UTC|GMT)?\s*(?:([+-])(\d\d):?(\d\d)?)?)?$/i;
const LONGEST_TIME = 100;

/** Whether a type is laid out as protobuf's Timestamp, when that is kept exact, and its Duration. */
export function isSecondsAndNanos(type: ColumnType): boolean {
  return type.kind === 'struct' && type.fields.map(({ name }) => name).join() === 'seconds,nanos';
}

/** Undefined for a day that the calendar lacks, which `Date` would move into the next month. */
export function dayOf(text: string): number | undefined {
  const day = /^(?!0000)\d{4}-\d\d-\d\d$/.test(text) ? parseDate(text) : Number.NaN;
  return !Number.isNaN(day) && formatDate(day) === text ? day : undefined;
}

/** A date in any usual spelling, as ISO 8601. A time of midnight, which spreadsheets add, may follow it. */
export function standardDate(text: string, order = NO_HABIT): string {
  const instant = standardTime(text, order);
  if (!/T00:00:00(\.0+)?Z$/.test(instant))
    throw new BadRecordError(`"${text}" has a time of day, and the field is a date`);
  return instant.slice(0, 10);
}

/** A time in any usual spelling, as RFC 3339. Without an offset it is UTC. Throws `BadRecordError`. */
export function standardTime(text: string, order = NO_HABIT): string {
  if (text.length > LONGEST_TIME) throw new BadRecordError(`"${text.slice(0, 60)}…" is too long for a date or time`);
  const [, day = '', hour = '0', minute = '00', second = '00', fraction, half, sign, zoneHours, zoneMinutes = '00'] =
    TIME.exec(text.trim()) ?? [];
  const [year, month, date] = dateParts(day.replace(/^[a-z]{3}(?:[a-z]*day)?,\s*/i, ''), text, order);
  const hours = half ? (Number(hour) % 12) + (/p/i.test(half) ? 12 : 0) : Number(hour);
  const two = (part: string | number): string => String(part).padStart(2, '0');
  const iso = `${year}-${two(month)}-${two(date)}`;
  const isOnClock = hours <= 23 && !(half && Number(hour) > 12) && Number(minute) <= 59 && Number(second) <= 59;
  if (dayOf(iso) === undefined || !isOnClock) throw new BadRecordError(`"${text}" is no date or time that exists`);
  const zone = sign ? `${sign}${zoneHours}:${zoneMinutes}` : 'Z';
  return `${iso}T${two(hours)}:${minute}:${second}${fraction ? `.${fraction}` : ''}${zone}`;
}

function dateParts(day: string, text: string, order: OrderHabit): (string | number)[] {
  const parts = /^\d{8}$/.test(day)
    ? [day.slice(0, 4), day.slice(4, 6), day.slice(6)]
    : day.split(/[\s,./-]+/).filter(Boolean);
  const numbers = parts.map((part) => part.replace(/^(\d+)(st|nd|rd|th)$/i, '$1'));
  const year = numbers.findIndex((part) => /^\d{4}$/.test(part));
  if (parts.length === 3 && year < 0 && numbers.some((part) => /^\d\d$/.test(part))) {
    throw new BadRecordError(`"${text}" has a year of two digits, which leaves its century open; save dates with four`);
  }
  if (parts.length !== 3 || (year !== 0 && year !== 2))
    throw new BadRecordError(`"${text}" is not a date such as 2025-03-04`);
  const [first, second] = numbers.filter((_, index) => index !== year);
  if (monthOf(first)) return [numbers[year], monthOf(first), second];
  if (monthOf(second)) return [numbers[year], monthOf(second), first];
  if (year === 0) return numbers;
  // Nobody writes the month first with dots.
  const isDotted = day.includes('.') && order.choice === undefined;
  return isDotted || isDayFirst(Number(first), Number(second), text, order)
    ? [numbers[year], second, first]
    : [numbers[year], first, second];
}

function monthOf(part: string): number {
  return 1 + MONTHS.findIndex((name) => part.length >= 3 && name.startsWith(part.toLowerCase()));
}

function isDayFirst(first: number, second: number, text: string, order: OrderHabit): boolean {
  if (first === second || !(Math.min(first, second) <= 12) || Math.max(first, second) > 31) return true;
  if (Math.max(first, second) <= 12) return order.require(text, 'day first or month first') === 'dmy';
  order.observe(first > 12 ? 'dmy' : 'mdy', text);
  return first > 12;
}
