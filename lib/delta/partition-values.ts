import { createHash } from 'node:crypto';
import { unescape as unescapeText } from 'node:querystring';
import { type ScalarType, typeName, type Value } from '../schema/column';
import { floorDivide, formatDate, formatDecimal, MAX_SECONDS, MIN_SECONDS, parseDate } from '../schema/scalar-text';
import type { PartitionField, TimeGrain, TimeUnit } from '../schema/table-schema';
import { DamagedTableError } from './log-errors';

const NULL_FOLDER = '__HIVE_DEFAULT_PARTITION__';

/** A partition column's value in Delta's text form. */
export function formatPartitionValue(value: Value, type: ScalarType): string | null {
  if (value === null) return null;
  if (type.kind === 'date') return formatDate(value as number);
  return type.kind === 'decimal' ? formatDecimal(value as bigint, type.scale) : String(value);
}

/** Takes other engines' spellings too. Only a string can be empty: in any other type that is null. */
export function parsePartitionValue(text: string | null, type: ScalarType): Value {
  if (text === null || type.kind === 'string' || type.kind === 'binary') return text;
  if (text === '' || text === NULL_FOLDER) return null;
  const value = parseText(text, type);
  if (value !== undefined && !Number.isNaN(value)) return value;
  throw new DamagedTableError(
    `The table's log has the partition value ${JSON.stringify(text)}, which is no ${typeName(type)}. ` +
      'RESTORE the version before it in the engine that wrote it.',
  );
}

function parseText(text: string, type: ScalarType): Value | undefined {
  switch (type.kind) {
    case 'boolean':
      return /^(true|false)$/i.test(text) ? text.toLowerCase() === 'true' : undefined;
    case 'int32':
      return Number(parseExact(text, 0));
    case 'int64':
      return parseExact(text, 0);
    case 'decimal':
      return parseExact(text, type.scale);
    case 'date':
      return parseDate(text.replace(/[ T]00:00:00(\.0+)?Z?$/, ''));
    default:
      return text;
  }
}

/** The unscaled value of a number such as `1.50` or Java's `1E-8`, unless it has more digits than `scale`. */
function parseExact(text: string, scale: number): bigint | undefined {
  const [, whole, fraction = '', exponent = 0] = /^([+-]?\d+)(?:\.(\d*))?(?:e([+-]?\d{1,2}))?$/i.exec(text) ?? [];
  if (whole === undefined) return undefined;
  const shift = scale + Number(exponent) - fraction.length;
  const [digits, factor] = [BigInt(whole + fraction), 10n ** BigInt(Math.abs(shift))];
  if (shift >= 0) return digits * factor;
  return digits % factor === 0n ? digits / factor : undefined;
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
    const name = `${escapeText(column)}=${text === null ? NULL_FOLDER : escapeText(text)}`;
    if (name.length <= room) return `${name}/`;
    const hash = createHash('sha256').update(name).digest('hex').slice(0, 16);
    // The cut may fall inside an escaped character.
    return `${name.slice(0, Math.max(0, room - 17)).replace(/(%[0-9A-F]{0,2})+$/, '')}-${hash}/`;
  });
  return folders.join('');
}

/** The partition values that a key's folders spell; undefined if they are shortened or not in Hive's style. */
export function folderValues(key: string): Record<string, string | null> | undefined {
  const entries: [string, string | null][] = [];
  for (const folder of key.split('/').slice(0, -1)) {
    const [, column, text] = /^([^=]+)=(.*)$/.exec(folder) ?? [];
    if (!column || /-[0-9a-f]{16}$/.test(text)) return undefined;
    entries.push([unescapeText(column), text === NULL_FOLDER ? null : unescapeText(text)]);
  }
  return Object.fromEntries(entries);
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
