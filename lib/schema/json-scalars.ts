import type { ExactTime } from './cut-digits';
import { floorDivide } from './scalar-text';

export function doubleJson(value: number): string {
  if (!Number.isFinite(value)) return `"${value}"`;
  return Object.is(value, -0) ? '-0.0' : String(value);
}

const SMALLEST_NORMAL_FLOAT = 2 ** -126;

/** The fewest digits that read back as the same 32-bit float. */
export function floatJson(value: number): string {
  if (!Number.isFinite(value) || value === 0) return doubleJson(value);
  // A normal float keeps six digits, so a shorter form shows as zeros at the end of those.
  for (let digits = Math.abs(value) < SMALLEST_NORMAL_FLOAT ? 1 : 6; digits <= 9; digits++) {
    const rounded = Number(value.toPrecision(digits));
    if (Math.fround(rounded) === value) return String(rounded);
  }
  return String(value);
}

export function bytesJson(bytes: Uint8Array): string {
  return `"${Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString('base64')}"`;
}

/** Nothing, or a point and three, six or nine digits. */
export function fractionText(nanos: number): string {
  if (nanos === 0) return '';
  const digits = nanos % 1_000_000 === 0 ? 3 : nanos % 1000 === 0 ? 6 : 9;
  return `.${String(nanos).padStart(9, '0').slice(0, digits)}`;
}

const SECONDS_PER_DAY = 86_400;
const TWO_DIGITS = Array.from({ length: 60 }, (_, value) => String(value).padStart(2, '0'));
/** A `Date` is slow to print, and neighbouring rows mostly share their day. */
let lastDay = { number: NaN, text: '' };

/** RFC 3339 in UTC. */
export function instantJson(seconds: number, nanos: number): string {
  const day = Math.floor(seconds / SECONDS_PER_DAY);
  if (day !== lastDay.number)
    lastDay = { number: day, text: new Date(day * SECONDS_PER_DAY * 1000).toISOString().split('T')[0] };
  const rest = seconds - day * SECONDS_PER_DAY;
  const clock = `${TWO_DIGITS[Math.floor(rest / 3600)]}:${TWO_DIGITS[Math.floor(rest / 60) % 60]}:${TWO_DIGITS[rest % 60]}`;
  return `"${lastDay.text}T${clock}${fractionText(nanos)}Z"`;
}

export function splitMicros(time: bigint | ExactTime): [seconds: number, nanos: number] {
  const [micros, digits] = typeof time === 'bigint' ? [time, 0] : time;
  const seconds = floorDivide(micros, 1_000_000n);
  return [Number(seconds), Number(micros - seconds * 1_000_000n) * 1000 + digits];
}
