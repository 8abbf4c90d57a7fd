import { Char, cursor, digitAt, putVarint, take } from './cursor';

const SECONDS_A_DAY = 86_400;
const FIRST_SECOND: i64 = -62_135_596_800;
const LAST_SECOND: i64 = 253_402_300_799;
const LONGEST_DURATION: i64 = 315_576_000_000;

/** The parts of the date that `takeDate` took last. */
let year = 0;
let month = 0;
let day = 0;

/** Writes the fields of a `google.type.Date` from "2025-03-04". */
export function putDate(): bool {
  if (!take(Char.Quote) || !takeDate()) return false;
  putPart(1, year);
  putPart(2, month);
  putPart(3, day);
  return take(Char.Quote);
}

/** Writes the fields of a Timestamp from RFC 3339. A space may stand for the T, and the time or the zone be left out. */
export function putTimestamp(): bool {
  if (!take(Char.Quote) || !takeDate()) return false;
  let seconds = i64(daysSinceEpoch()) * SECONDS_A_DAY;
  let nanos = 0;
  if (take(Char.UpperT) || take(Char.Space)) {
    const clock = takeHoursAndMinutes();
    const second = clock >= 0 && take(Char.Colon) ? takeDigits(2) : -1;
    nanos = takeNanos();
    if (u32(second) > 59 || nanos < 0) return false;
    seconds += clock + second;
    const isEast = take(Char.Plus);
    if (isEast || take(Char.Minus)) {
      const zone = takeHoursAndMinutes();
      if (zone < 0) return false;
      seconds += isEast ? -zone : zone;
    } else take(Char.UpperZ);
  }
  putPart(1, seconds);
  putPart(2, nanos);
  return seconds >= FIRST_SECOND && seconds <= LAST_SECOND && take(Char.Quote);
}

/** Writes the fields of a Duration from "-1.5s". */
export function putDuration(): bool {
  if (!take(Char.Quote)) return false;
  const sign = take(Char.Minus) ? -1 : 1;
  if (digitAt(cursor.at) > 9) return false;
  let seconds: i64 = 0;
  for (; digitAt(cursor.at) <= 9 && seconds < LONGEST_DURATION; cursor.at++)
    seconds = seconds * 10 + digitAt(cursor.at);
  const nanos = takeNanos();
  putPart(1, sign * seconds);
  putPart(2, sign * nanos);
  const isNegativeZero = sign < 0 && nanos === 0 && seconds === 0;
  return seconds < LONGEST_DURATION && nanos >= 0 && !isNegativeZero && take(Char.LowerS) && take(Char.Quote);
}

function putPart(number: u32, value: i64): void {
  if (value === 0) return;
  putVarint(number << 3);
  putVarint(value);
}

/** The value of exactly `count` digits, or -1. */
// @inline
function takeDigits(count: i32): i32 {
  let value = 0;
  for (let left = count; left > 0; left--, cursor.at++) {
    if (digitAt(cursor.at) > 9) return -1;
    value = value * 10 + digitAt(cursor.at);
  }
  return value;
}

/** In seconds, or -1. */
function takeHoursAndMinutes(): i32 {
  const hours = takeDigits(2);
  const minutes = take(Char.Colon) ? takeDigits(2) : -1;
  return u32(hours) > 23 || u32(minutes) > 59 ? -1 : 3600 * hours + 60 * minutes;
}

/** A point and up to nine digits, if there is a point. -1 if no digit follows it. */
function takeNanos(): i32 {
  if (!take(Char.Point)) return 0;
  if (digitAt(cursor.at) > 9) return -1;
  let nanos = 0;
  for (let place = 0; place < 9; place++) nanos = nanos * 10 + (digitAt(cursor.at) <= 9 ? digitAt(cursor.at++) : 0);
  return nanos;
}

const DAYS_IN_MONTH = memory.data<u8>([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]);

function takeDate(): bool {
  year = takeDigits(4);
  month = take(Char.Minus) ? takeDigits(2) : -1;
  day = take(Char.Minus) ? takeDigits(2) : -1;
  if (year < 1 || month < 1 || month > 12 || day < 1) return false;
  const hasLeapDay = month === 2 && year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0);
  return day <= i32(load<u8>(DAYS_IN_MONTH + month)) + i32(hasLeapDay);
}

/** Counts years from March, so that a leap day is a year's last. */
function daysSinceEpoch(): i32 {
  const years = month > 2 ? year : year - 1;
  const months = month > 2 ? month - 3 : month + 9;
  return 365 * years + years / 4 - years / 100 + years / 400 + (153 * months + 2) / 5 + day - 719_469;
}
