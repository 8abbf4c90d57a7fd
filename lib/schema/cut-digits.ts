import { type Column, type ColumnType, leavesOf, PARENT_COLUMN, type Value } from './column';

/*
 * A timestamp column holds microseconds. Where a protobuf row has nanoseconds and no other reason to be kept whole, its
 * `_raw` holds only the digits that were cut. Each timestamp of the row that is not null has an entry there, and those
 * of one column are in the order of its values:
 *
 *   label   a tag for each field down to the timestamp (`_parent` is field 0), of wire type 6, and 7 for the last
 *   code    three bytes, little-endian: 0 without digits, else digits + 1000 * (the microseconds as u64 % CHECK_PRIME)
 *
 * Protobuf has no such wire types, so no record starts like this. Another engine's UPDATE copies `_raw` as it was: the
 * remainder tells that the digits are another time's.
 */

const INNER_STEP = 6;
const LAST_STEP = 7;
const CODE_BYTES = 3;
/** The largest that fits. A time that was moved passes only if it moved by a multiple of this. */
const CHECK_PRIME = 16_763n;

/** A timestamp with the digits below its microsecond. Only the writers of JSON and protobuf take one. */
export type ExactTime = readonly [micros: bigint, digits: number];

export function isCutDigits(raw: Uint8Array): boolean {
  return (raw[0] & INNER_STEP) === INNER_STEP;
}

/** The label of the timestamps in the last of `path`, the columns from the top of the tree. */
export function digitsLabel(path: readonly Column[]): Uint8Array {
  const bytes: number[] = [];
  for (const [index, { id = 0 }] of path.entries()) {
    let tag = 8 * id + (index === path.length - 1 ? LAST_STEP : INNER_STEP);
    for (; tag > 127; tag = Math.floor(tag / 128)) bytes.push(128 + (tag % 128));
    bytes.push(tag);
  }
  return Uint8Array.from(bytes);
}

export function digitsCode(micros: bigint, digits: number): number {
  return digits === 0 ? 0 : digits + 1000 * Number(BigInt.asUintN(64, micros) % CHECK_PRIME);
}

/** A label as text, for a timestamp column that comes from a protobuf field. */
export function digitsKey(path: readonly Column[], { origin }: ColumnType): string | undefined {
  const isField = path.every(({ id, name }) => id !== undefined || name === PARENT_COLUMN);
  return isField && origin === 'google.protobuf.Timestamp' ? String.fromCharCode(...digitsLabel(path)) : undefined;
}

/** The keys of the columns that can have cut digits. */
export function digitsKeys(columns: readonly Column[]): Set<string> {
  return new Set(leavesOf(columns).flatMap((leaf) => digitsKey(leaf.columns, leaf.type) ?? []));
}

/** One row's digits, handed out column by column in the order of the values. */
export class CutDigits {
  /** Each column's codes. */
  readonly codes = new Map<string, number[]>();
  private readonly taken = new Map<string, number>();

  constructor(raw: Uint8Array) {
    for (let at = 0; at < raw.length; at += CODE_BYTES) {
      let key = '';
      for (let isLast = false; !isLast && at < raw.length; ) {
        isLast = (raw[at] & 7) === LAST_STEP;
        do key += String.fromCharCode(raw[at]);
        while (raw[at++] > 127);
      }
      const codes = this.codes.get(key) ?? [];
      codes.push(raw[at] | (raw[at + 1] << 8) | (raw[at + 2] << 16));
      this.codes.set(key, codes);
    }
  }

  /** A column's next value, with its digits if it has some and they were cut from this very time. */
  next(key: string, micros: bigint): bigint | ExactTime {
    const index = this.taken.get(key) ?? 0;
    this.taken.set(key, index + 1);
    const code = this.codes.get(key)?.[index] ?? 0;
    return code !== 0 && code === digitsCode(micros, code % 1000) ? [micros, code % 1000] : micros;
  }
}

/** The `_raw` of the columns in `keys`, each with its entries in the last of `parts` that has any. Null if none is cut. */
export function joinDigits(keys: ReadonlySet<string>, parts: readonly Uint8Array[]): Uint8Array | null {
  const columns = [...new Map(parts.flatMap((part) => [...new CutDigits(part).codes]))];
  const bytes: number[] = [];
  for (const [key, codes] of columns) {
    if (!keys.has(key) || !codes.some(Boolean)) continue;
    const label = Buffer.from(key, 'latin1');
    for (const code of codes) bytes.push(...label, code & 255, (code >> 8) & 255, code >> 16);
  }
  return bytes.length > 0 ? Uint8Array.from(bytes) : null;
}

type Restore = (value: Value, digits: CutDigits) => Value;

/** Makes a function that gives a row of `columns`, any part of the tree, its digits back. Undefined if it can have none. */
export function digitsRestorer(columns: readonly Column[]): Restore | undefined {
  return restorerOf({ kind: 'struct', fields: columns }, []);
}

function restorerOf(type: ColumnType, path: readonly Column[]): Restore | undefined {
  if (type.kind === 'struct') {
    const fields = type.fields.map((field) => restorerOf(field.type, [...path, field]));
    return fields.some(Boolean) ? eachItem((index) => fields[index]) : undefined;
  }
  if (type.kind === 'list') {
    const element = restorerOf(type.element, path);
    return element && eachItem(() => element);
  }
  if (type.kind === 'map') {
    const value = restorerOf(type.value, path);
    const entry = eachItem((index) => (index === 1 ? value : undefined));
    return value && eachItem(() => entry);
  }
  const key = digitsKey(path, type);
  return key === undefined ? undefined : (micros, digits): Value => digits.next(key, micros as bigint);
}

function eachItem(restorerAt: (index: number) => Restore | undefined): Restore {
  return (items, digits) =>
    (items as Value[]).map((item, index) => (item === null ? null : (restorerAt(index)?.(item, digits) ?? item)));
}
