import { fingerprint } from '../leaves/fingerprint';
import { Span } from '../leaves/leaf';
import { allocate, release } from '../leaves/memory';
import { writeHybrid } from './hybrid';
import { areSpansEqual, FETCHED, fetchSpans, hashSpan, hashWord, spanAt, writeSpan } from './spans';
import { holdsSpans, pointValues, Values } from './values';
import { bitWidth } from './varint';

/** The distinct values of a leaf in the order of their first use, and which of them each value is. */
@unmanaged
export class Dictionary {
  /** 32 bits for each value. */
  codes: usize = 0;
  entries: Values = changetype<Values>(0);
  /** The bytes of entries that are spans, copied together so that they stay in the cache. */
  pool: usize = 0;
}

export const MOST_ENTRIES: u32 = 1 << 18;
const MOST_SHARED: u32 = 256;
/** In a table that is half empty, only values that were made to collide take this many. */
const MOST_PROBES: u32 = 256;
/** Of strings and binaries, since a reader holds a dictionary whole. */
const MOST_BYTES: u32 = 4 << 20;

/** While a dictionary of spans has fewer entries than this, a guess at a value's code mostly spares its hash. */
const FEW_ENTRIES: u32 = 2048;
const GUESS_BITS: u32 = 13;
/** By fingerprint, the 16-bit code that last had it, in whatever dictionary. */
const GUESSES = memory.data(2 << GUESS_BITS, 2);
/** The entries that the next spans are likely to be. */
const LIKELY = memory.data(FETCHED * offsetof<Span>(), 8);

/** Null if there are more than `mostEntries` distinct values, or `MOST_BYTES`. Assumes words or spans. */
export function createDictionary(values: Values, mostEntries: u32): Dictionary | null {
  const shared = holdsSpans(values) && values.count > 4 * MOST_SHARED ? ofSharedSpans(values, mostEntries) : null;
  return shared ? shared : intern(values, mostEntries, holdsSpans(values));
}

/** The names of an enum are the same few spans again and again, which can be told apart without reading their bytes. */
function ofSharedSpans(values: Values, mostEntries: u32): Dictionary | null {
  const dictionary = intern(values, min(mostEntries, MOST_SHARED), false);
  if (!dictionary) return null;
  // Two spans may still have the same bytes, and Arrow misreads a dictionary that has an entry twice.
  const distinct = intern(dictionary.entries, MOST_SHARED, true);
  const isSound = distinct !== null && distinct.entries.count === dictionary.entries.count;
  if (distinct) releaseDictionary(distinct);
  if (!isSound) releaseDictionary(dictionary);
  return isSound ? dictionary : null;
}

function intern(values: Values, mostEntries: u32, followsSpans: bool): Dictionary | null {
  const most = min(min(mostEntries, MOST_ENTRIES), values.count);
  const dictionary = changetype<Dictionary>(allocate(offsetof<Dictionary>() + offsetof<Values>()));
  const entries = changetype<Values>(changetype<usize>(dictionary) + offsetof<Dictionary>());
  dictionary.entries = pointValues(entries, values, allocate(most * values.width), 0);
  dictionary.codes = allocate(values.count * 4);
  dictionary.pool = followsSpans ? allocate(MOST_BYTES) : 0;

  // Open addressing. A cell holds an entry's code plus one, or 0.
  const tableBits = codeBits(most) + 1;
  const table = allocate(4 << tableBits);
  memory.fill(table, 0, 4 << tableBits);
  let isWhole: bool;
  if (followsSpans) isWhole = internAll<Span>(dictionary, values, most, table, tableBits);
  else if (values.width === 4) isWhole = internAll<u32>(dictionary, values, most, table, tableBits);
  else isWhole = internAll<u64>(dictionary, values, most, table, tableBits);
  release(table);
  if (isWhole) return dictionary;
  releaseDictionary(dictionary);
  return null;
}

export function releaseDictionary(dictionary: Dictionary): void {
  release(dictionary.codes);
  release(dictionary.pool);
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
  const start = values.start;
  const end = start + values.count * width;
  let codes = dictionary.codes;
  let entryCount: u32 = 0;
  let pooled: u32 = 0;
  let fetched = start;
  let hasCells = false;
  for (let value = start; value < end; value += width, codes += 4) {
    if (isReference<T>() && value === fetched) {
      fetched = fetchSpans(value, end);
      hasCells = entryCount >= FEW_ENTRIES;
      if (hasCells) findCells(value, fetched, codes, entries, table, tableBits);
    }
    let guess: usize = 0;
    if (isReference<T>() && !hasCells) {
      guess = GUESSES + 2 * <usize>(fingerprint(spanAt(value, 0)) >> (64 - GUESS_BITS));
      const code: u32 = load<u16>(guess);
      store<u32>(codes, code);
      if (code < entryCount && areEqualAt<T>(value, entries + code * width)) continue;
    }
    let cell = hasCells ? load<u32>(codes) : <u32>(hashAt<T>(value) >> (64 - tableBits));
    let held = load<u32>(table + cell * 4);
    for (let probes: u32 = 0; held; probes++) {
      if (areEqualAt<T>(value, entries + (held - 1) * width)) break;
      if (probes === MOST_PROBES) return false;
      cell = (cell + 1) & lastCell;
      held = load<u32>(table + cell * 4);
    }
    if (!held) {
      if (entryCount === most) return false;
      store<u64>(entries + entryCount * width, load<u64>(value));
      if (isReference<T>()) {
        const entry = spanAt(entries, entryCount);
        if (entry.length > MOST_BYTES - pooled) return false;
        writeSpan(dictionary.pool + pooled, entry);
        entry.start = dictionary.pool + pooled;
        pooled += entry.length;
      }
      held = ++entryCount;
      store<u32>(table + cell * 4, held);
    }
    store<u32>(codes, held - 1);
    if (guess) store<u16>(guess, held - 1);
  }
  dictionary.entries.count = entryCount;
  return true;
}

/**
 * Writes the first cell of each span to `cells`, and brings the entries that those hold into the cache, in loops
 * without branches as `fetchSpans` does. Assumes that there is an entry, and at most `FETCHED` spans.
 */
function findCells(spans: usize, end: usize, cells: usize, entries: usize, table: usize, tableBits: u32): void {
  const count = <u32>((end - spans) / offsetof<Span>());
  for (let index: u32 = 0; index < count; index++) {
    store<u32>(cells + 4 * index, <u32>(hashSpan(spanAt(spans, index)) >> (64 - tableBits)));
  }
  for (let index: u32 = 0; index < count; index++) {
    const code = max<u32>(load<u32>(table + 4 * load<u32>(cells + 4 * index)), 1) - 1;
    store<u64>(LIKELY + index * offsetof<Span>(), load<u64>(entries + code * offsetof<Span>()));
  }
  fetchSpans(LIKELY, LIKELY + (end - spans));
}

// @inline
function hashAt<T>(value: usize): u64 {
  if (isReference<T>()) return hashSpan(spanAt(value, 0));
  return hashWord(sizeof<T>() === 4 ? <u64>load<u32>(value) : load<u64>(value));
}

// @inline
function areEqualAt<T>(a: usize, b: usize): bool {
  if (isReference<T>()) return areSpansEqual(spanAt(a, 0), spanAt(b, 0));
  return load<T>(a) === load<T>(b);
}
