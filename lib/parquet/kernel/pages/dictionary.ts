import { Span } from '../leaves/leaf';
import { allocate, release } from '../leaves/memory';
import { writeHybrid } from './hybrid';
import { holdsSpans, pointValues, spanAt, Values } from './values';
import { bitWidth } from './varint';

/** The distinct values of a leaf in the order of their first use, and which of them each value is. */
@unmanaged
export class Dictionary {
  /** 32 bits for each value. */
  codes: usize = 0;
  entries: Values = changetype<Values>(0);
}

export const MOST_ENTRIES: u32 = 1 << 18;
/** In a table that is half empty, only values that were made to collide take this many. */
const MOST_PROBES: u32 = 256;
const MIXER: u64 = 0x9e3779b97f4a7c15;

/** Null if there are more than `mostEntries` distinct values. Assumes words or spans. */
export function createDictionary(values: Values, mostEntries: u32): Dictionary | null {
  const most = min(min(mostEntries, MOST_ENTRIES), values.count);
  const dictionary = changetype<Dictionary>(allocate(offsetof<Dictionary>() + offsetof<Values>()));
  const entries = changetype<Values>(changetype<usize>(dictionary) + offsetof<Dictionary>());
  dictionary.entries = pointValues(entries, values, allocate(most * values.width), 0);
  dictionary.codes = allocate(values.count * 4);

  // Open addressing. A cell holds an entry's code plus one, or 0.
  const tableBits = codeBits(most) + 1;
  const table = allocate(4 << tableBits);
  memory.fill(table, 0, 4 << tableBits);
  let isWhole: bool;
  if (holdsSpans(values)) isWhole = internAll<Span>(dictionary, values, most, table, tableBits);
  else if (values.width === 4) isWhole = internAll<u32>(dictionary, values, most, table, tableBits);
  else isWhole = internAll<u64>(dictionary, values, most, table, tableBits);
  release(table);
  if (isWhole) return dictionary;
  releaseDictionary(dictionary);
  return null;
}

export function releaseDictionary(dictionary: Dictionary): void {
  release(dictionary.codes);
  release(dictionary.entries.start);
  release(changetype<usize>(dictionary));
}

export function codeBits(entries: u32): u32 {
  return bitWidth(max<u32>(entries, 2) - 1);
}

/** `RLE_DICTIONARY`: the width of a code, then the codes of `count` values from `first` on. */
export function writeCodes(out: usize, dictionary: Dictionary, first: u32, count: u32): usize {
  const bits = codeBits(dictionary.entries.count);
  store<u8>(out, bits);
  return writeHybrid<u32>(out + 1, dictionary.codes + first * 4, count, bits);
}

/** Gives each value its code. `T` is u32, u64 or `Span`. */
function internAll<T>(dictionary: Dictionary, values: Values, most: u32, table: usize, tableBits: u32): bool {
  const width = <u32>(isReference<T>() ? offsetof<Span>() : sizeof<T>());
  const entries = dictionary.entries.start;
  const lastCell: u32 = (1 << tableBits) - 1;
  const end = values.start + values.count * width;
  let codes = dictionary.codes;
  let entryCount: u32 = 0;
  for (let value = values.start; value < end; value += width, codes += 4) {
    let cell = <u32>(hashAt<T>(value) >> (64 - tableBits));
    let held = load<u32>(table + cell * 4);
    for (let probes: u32 = 0; held && !areEqualAt<T>(value, entries + (held - 1) * width); probes++) {
      if (probes === MOST_PROBES) return false;
      cell = (cell + 1) & lastCell;
      held = load<u32>(table + cell * 4);
    }
    if (!held) {
      if (entryCount === most) return false;
      store<u64>(entries + entryCount * width, load<u64>(value));
      held = ++entryCount;
      store<u32>(table + cell * 4, held);
    }
    store<u32>(codes, held - 1);
  }
  dictionary.entries.count = entryCount;
  return true;
}

/** Its high bits are the good ones. */
// @inline
function hashAt<T>(value: usize): u64 {
  if (isReference<T>()) return hashSpan(spanAt(value, 0));
  return mix(0, sizeof<T>() === 4 ? <u64>load<u32>(value) : load<u64>(value)) * MIXER;
}

// @inline
function areEqualAt<T>(a: usize, b: usize): bool {
  if (isReference<T>()) return areSpansEqual(spanAt(a, 0), spanAt(b, 0));
  return load<T>(a) === load<T>(b);
}

// @inline
function mix(hash: u64, word: u64): u64 {
  const product = (hash ^ word) * MIXER;
  return product ^ (product >> 32);
}

/** The last load reaches past the span's end, and what it finds there is masked out. */
// @inline
function hashSpan(span: Span): u64 {
  let start = span.start;
  let left = span.length;
  let hash = (<u64>left) << 56;
  for (; left > 16; left -= 16, start += 16) hash = mix(mix(hash, load<u64>(start)), load<u64>(start, 8));
  const lanes = i8x16(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
  const tail = v128.and(v128.load(start), i8x16.lt_s(lanes, i8x16.splat(<i8>left)));
  return (mix(hash, i64x2.extract_lane(tail, 0)) ^ i64x2.extract_lane(tail, 1)) * MIXER;
}

// @inline
export function areSpansEqual(a: Span, b: Span): bool {
  const length = a.length;
  if (length !== b.length) return false;
  let done: u32 = 0;
  do {
    const unlike = i8x16.bitmask(i8x16.ne(v128.load(a.start + done), v128.load(b.start + done)));
    if (unlike) return done + <u32>ctz(unlike) >= length;
    done += 16;
  } while (done < length);
  return true;
}
