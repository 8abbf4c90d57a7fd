import { createHash } from 'node:crypto';
import type { ScalarType, Value } from '../schema/column';
import {
  floorDivide,
  formatDate,
  formatDecimal,
  MAX_SECONDS,
  MIN_SECONDS,
  parseDate,
  parseDecimal,
} from '../schema/scalar-text';
import type { PartitionField, TimeGrain, TimeUnit } from '../schema/table-schema';

/** A partition column's value in Delta's text form. */
export function formatPartitionValue(value: Value, type: ScalarType): string | null {
  if (value === null) return null;
  if (type.kind === 'date') return formatDate(value as number);
  return type.kind === 'decimal' ? formatDecimal(value as bigint, type.scale) : String(value);
}

export function parsePartitionValue(text: string | null, type: ScalarType): Value {
  if (text === null) return null;
  switch (type.kind) {
    case 'boolean':
      return text === 'true';
    case 'int32':
      return Number(text);
    case 'int64':
      return BigInt(text);
    case 'decimal':
      return parseDecimal(text, type.scale);
    case 'date':
      return parseDate(text);
    default:
      return text;
  }
}

/** File systems allow 255 bytes in a name, and S3 1,024 in a key. */
const FOLDER_BYTES = 240;
const PATH_BYTES = 720;

/**
 * A partition's folders in Hive's style, each with its `/`. Only letters, digits, `-`, `_` and `.` stand for themselves.
 * A long name is shortened and ends in a hash: readers take the values from the log.
 */
export function partitionFolder(values: Readonly<Record<string, string | null>>): string {
  const entries = Object.entries(values);
  const room = Math.min(FOLDER_BYTES, Math.floor(PATH_BYTES / entries.length));
  const escapeText = (text: string): string =>
    encodeURIComponent(text).replace(/[!'()*~]|\.$/g, (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`);
  const folders = entries.map(([column, text]) => {
    const name = `${escapeText(column)}=${text === null ? '__HIVE_DEFAULT_PARTITION__' : escapeText(text)}`;
    if (name.length <= room) return `${name}/`;
    const hash = createHash('sha256').update(name).digest('hex').slice(0, 16);
    // The cut may fall inside an escaped character.
    return `${name.slice(0, Math.max(0, room - 17)).replace(/(%[0-9A-F]{0,2})+$/, '')}-${hash}/`;
  });
  return folders.join('');
}

const PER_SECOND: Record<TimeUnit, bigint> = { s: 1n, ms: 1000n, us: 1_000_000n, ns: 1_000_000_000n };
const TEXT_LENGTH: Record<TimeGrain, number> = { year: 4, month: 7, day: 10, hour: 13 };

/** How many of a grain's source values make a second. A date, which counts days, has no such number. */
export function unitsPerSecond({ unit }: PartitionField): bigint {
  return PER_SECOND[unit ?? 'us'];
}

/** The partition value of the period that holds a second; null outside the years 1 to 9999. */
export function grainText(seconds: number, grain: TimeGrain): string | null {
  if (!(seconds >= MIN_SECONDS && seconds <= MAX_SECONDS)) return null;
  const text = new Date(seconds * 1000).toISOString().slice(0, TEXT_LENGTH[grain]).replace('T', '-');
  return grain === 'year' ? String(Number(text)) : text;
}

/** The least and the greatest `Value` of a grain's source, of type `source`, that belong in the partition `text`. */
export function grainRange(
  field: PartitionField,
  text: string,
  source: ScalarType,
): { min: number | bigint; max: number | bigint } {
  const [year, month = 1, day = 1, hour = 0] = text.split('-').map(Number);
  const secondsAt = (step: number): bigint => {
    const by = (grain: TimeGrain): number => (field.grain === grain ? step : 0);
    const date = new Date(0);
    date.setUTCFullYear(year + by('year'), month - 1 + by('month'), day + by('day'));
    return BigInt(date.setUTCHours(hour + by('hour')) / 1000);
  };
  const valueAt = (step: number): bigint =>
    source.kind === 'date' ? floorDivide(secondsAt(step), 86_400n) : secondsAt(step) * unitsPerSecond(field);
  const [min, max] = [valueAt(0), valueAt(1) - 1n];
  return source.kind === 'date' || source.kind === 'int32' ? { min: Number(min), max: Number(max) } : { min, max };
}
