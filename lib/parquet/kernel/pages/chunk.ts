import { Kind, Leaf, leafAt } from '../leaves/leaf';
import { allocate, release } from '../leaves/memory';
import { findBounds, greatest, least } from './bounds';
import { dictionaryIfSmaller, hasCommonValue } from './choose-dictionary';
import { narrowDecimals } from './decimals';
import { deltaBytes, estimateDeltaBits, writeDeltas, writeLengthDeltas } from './delta';
import { codeBits, createDictionary, Dictionary, MOST_ENTRIES, releaseDictionary, writeCodes } from './dictionary';
import { hybridBytes } from './hybrid';
import { countSlots, nextRowStart, writeLevels } from './levels';
import { writePlain } from './plain';
import { contentBytes, holdsSpans, Layout, pointValues, Values } from './values';

/* One column chunk at a time: `openChunk`, then `nextPage` until it is false, then `closeChunk`. */

/** The numbers of parquet.thrift. Spark (3.4 and later), Athena, DuckDB and Arrow all read these in version 1 pages. */
enum Encoding {
  Plain = 0,
  Deltas = 5,
  LengthDeltas = 6,
  Dictionary = 8,
}

/** The `dictionary` setting. */
enum Dictionaries {
  Never = 0,
  Always = 1,
  Auto = 2,
}

/** What `encode-chunks.ts` reads, as 32-bit words in this order. */
@unmanaged
class Report {
  encoding: Encoding = Encoding.Plain;
  slots: u32 = 0;
  nulls: u32 = 0;
  /** Of strings and binaries. */
  contentBytes: u32 = 0;
  /** The bounds hold after the last page. */
  hasBounds: u32 = 0;
  minStart: usize = 0;
  minLength: u32 = 0;
  maxStart: usize = 0;
  maxLength: u32 = 0;
  /** The latest page, without a header. With a dictionary, the first page is that. */
  pageStart: usize = 0;
  pageLength: u32 = 0;
  /** Its slots, or its entries. */
  pageCount: u32 = 0;
}

const PAGE_BYTES: f64 = 1024 * 1024;
/** With fewer values than this, any encoding but `PLAIN` costs more than it can save. */
const FEW_VALUES: u32 = 16;

const report = changetype<Report>(memory.data(offsetof<Report>()));
const values = changetype<Values>(memory.data(offsetof<Values>()));
const pageValues = changetype<Values>(memory.data(offsetof<Values>()));
let leaf = changetype<Leaf>(0);
let dictionary: Dictionary | null = null;
let pageSlots: u32 = 0;
let nextSlot: u32 = 0;
let nextValue: u32 = 0;

/** Chooses a leaf's encoding. Returns the `Report`. `storedWidth` matters for decimals alone. */
export function openChunk(leaves: usize, index: u32, dictionaries: Dictionaries, storedWidth: u32): usize {
  leaf = leafAt(leaves, index);
  takeValues(storedWidth);
  const bytes = contentBytes(values);
  report.encoding = chooseEncoding(dictionaries, bytes);
  report.slots = leaf.slotCount;
  report.nulls = leaf.slotCount - leaf.valueCount;
  report.contentBytes = values.layout === Layout.Spans ? bytes : 0;
  report.hasBounds = u32(findBounds(dictionary ? (dictionary as Dictionary).entries : values, leaf.kind));
  report.pageStart = 0;

  const valueBytes = dictionary ? (<f64>values.count * codeBits((dictionary as Dictionary).entries.count)) / 8 : bytes;
  const pages = ceil((valueBytes + leaf.slotCount / 4 + 1) / PAGE_BYTES);
  pageSlots = <u32>ceil(leaf.slotCount / pages);
  nextSlot = nextValue = 0;
  return changetype<usize>(report);
}

export function nextPage(): bool {
  if (dictionary && !report.pageStart) writeDictionaryPage((dictionary as Dictionary).entries);
  else if (nextSlot < leaf.slotCount) writeDataPage();
  else return false;
  report.minStart = least.start;
  report.minLength = least.length;
  report.maxStart = greatest.start;
  report.maxLength = greatest.length;
  return true;
}

export function closeChunk(): void {
  release(report.pageStart);
  if (leaf.kind === Kind.Decimal) release(values.start);
  if (dictionary) releaseDictionary(dictionary as Dictionary);
  dictionary = null;
}

/** The elements of a list or a map above a leaf, given the levels that its elements have. */
export function countElements(leaves: usize, index: u32, definition: u32, repetition: u32): u32 {
  const below = leafAt(leaves, index);
  return countSlots(below, 0, below.slotCount, definition, repetition);
}

function takeValues(storedWidth: u32): void {
  const kind = leaf.kind;
  values.layout = kind === Kind.Binary || kind === Kind.Text ? Layout.Spans : Layout.Words;
  values.width = leaf.width;
  values.start = leaf.values;
  values.count = leaf.valueCount;
  if (kind === Kind.Boolean) values.layout = Layout.Flags;
  if (kind === Kind.Decimal) narrowDecimals(values, leaf, storedWidth);
}

/** Makes the dictionary too, if that is the choice. */
function chooseEncoding(dictionaries: Dictionaries, bytes: u32): Encoding {
  if (dictionaries === Dictionaries.Never || values.layout === Layout.Flags || !values.count) return Encoding.Plain;
  let otherwise = Encoding.Plain;
  if (dictionaries === Dictionaries.Always) dictionary = createDictionary(values, MOST_ENTRIES);
  else if (values.count >= FEW_VALUES) otherwise = chooseSmallest(bytes);
  return dictionary ? Encoding.Dictionary : otherwise;
}

/** Returns the best encoding but a dictionary, and makes a dictionary if that is better still. */
function chooseSmallest(bytes: u32): Encoding {
  // A common value, such as the zero of a field that is seldom set, compresses well unless deltas hide it.
  const isSkewed = hasCommonValue(values);
  if ((leaf.kind === Kind.Int32 || leaf.kind === Kind.Int64) && !isSkewed) {
    const deltaBits = estimateDeltaBits(values);
    const plainBits = 8.0 * values.width;
    dictionary = dictionaryIfSmaller(values, min(plainBits, deltaBits + 6), deltaBits + 1);
    return deltaBits < plainBits - 1 ? Encoding.Deltas : Encoding.Plain;
  }
  // Compression is taken to leave a byte and half of a value.
  const bits = 8 + (4.0 * bytes) / values.count;
  dictionary = dictionaryIfSmaller(values, bits, isSkewed ? 0.6 * bits : bits);
  return values.layout === Layout.Spans ? Encoding.LengthDeltas : Encoding.Plain;
}

function startPage(mostBytes: u32, count: u32): usize {
  release(report.pageStart);
  report.pageStart = allocate(mostBytes);
  report.pageCount = count;
  return report.pageStart;
}

/** The most bytes that values take in any encoding. */
function encodedBytes(some: Values): u32 {
  if (holdsSpans(some)) return deltaBytes(some.count, 4) + contentBytes(some);
  return deltaBytes(some.count, some.width);
}

function writeDictionaryPage(entries: Values): void {
  const start = startPage(encodedBytes(entries), entries.count);
  report.pageLength = <u32>(writePlain(start, entries) - start);
}

/** A page ends where a row does, which some readers rely on. It has a value, unless the whole chunk has none. */
function writeDataPage(): void {
  let end = nextSlot;
  let count: u32 = 0;
  while (count === 0 && end < leaf.slotCount) {
    const from = end;
    end = nextRowStart(leaf, from + pageSlots);
    count =
      end < leaf.slotCount ? countSlots(leaf, from, end - from, leaf.maxDefinition, 255) : values.count - nextValue;
  }
  const slots = (nextValue + count === values.count ? leaf.slotCount : end) - nextSlot;
  pointValues(pageValues, values, values.start + nextValue * values.width, count);

  const valueBytes = dictionary ? hybridBytes(count, codeBits(MOST_ENTRIES)) : encodedBytes(pageValues);
  const start = startPage(2 * hybridBytes(slots, 8) + valueBytes, slots);
  let out = start;
  if (leaf.maxRepetition) out = writeLevels(out, leaf.repetitions + nextSlot, slots, leaf.maxRepetition);
  out = writeLevels(out, leaf.definitions + nextSlot, slots, leaf.maxDefinition);
  report.pageLength = <u32>(writeValues(out) - start);
  nextSlot += slots;
  nextValue += count;
}

function writeValues(out: usize): usize {
  switch (report.encoding) {
    case Encoding.Dictionary:
      return writeCodes(out, dictionary as Dictionary, nextValue, pageValues.count);
    case Encoding.Deltas:
      return writeDeltas(out, pageValues);
    case Encoding.LengthDeltas:
      return writeLengthDeltas(out, pageValues);
    default:
      return writePlain(out, pageValues);
  }
}
