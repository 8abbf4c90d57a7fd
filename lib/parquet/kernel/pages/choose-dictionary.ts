import { allocate, release } from '../leaves/memory';
import { codeBits, createDictionary, Dictionary, MOST_ENTRIES, releaseDictionary } from './dictionary';
import { areSpansEqual, spanAt } from './spans';
import { holdsSpans, pointValues, Values } from './values';

/** Up to this many values, trying a dictionary costs less than a sample. */
const FEW_VALUES: u32 = 512;
/** About what a dictionary page's header and frame take. */
const PAGE_BITS: f64 = 200;
const LONG_RUN: u32 = 6;

const sample = changetype<Values>(memory.data(offsetof<Values>()));

/**
 * A dictionary, if it makes the values smaller than `otherBits` each. An entry is taken to cost `entryBits`.
 * A sample spares most values that do not repeat the work of finding that out.
 */
export function dictionaryIfSmaller(values: Values, entryBits: f64, otherBits: f64): Dictionary | null {
  const most = mostEntriesThatPay(values.count, entryBits, otherBits);
  if (most === 0 || (values.count > FEW_VALUES && estimateDistinct(values) > most)) return null;
  return createDictionary(values, most);
}

function mostEntriesThatPay(count: u32, entryBits: f64, otherBits: f64): u32 {
  let most: f64 = 0;
  for (let bits: u32 = 1; bits <= codeBits(MOST_ENTRIES); bits++) {
    const affordable = ((otherBits - bits) * count - PAGE_BITS) / entryBits;
    most = max(most, min(affordable, <f64>(1 << bits)));
  }
  // With more, a dictionary is slow to make and saves little.
  return min(<u32>most, count / 2);
}

/** Takes a value from each stretch, at uneven places so that no period in the data hides. */
function estimateDistinct(values: Values): f64 {
  const width = values.width;
  const count = <u32>(6 * sqrt(<f64>values.count));
  const step = (values.count - 1) / count;
  pointValues(sample, values, allocate(count * width), count);
  let changes: u32 = 0;
  let random: u32 = 1;
  for (let index: u32 = 0; index < count; index++) {
    random = nextRandom(random);
    const value = values.start + (1 + index * step + ((random >> 8) % step)) * width;
    store<u64>(sample.start + index * width, load<u64>(value));
    if (!areEqual(values, value, value - width)) changes++;
  }
  const estimate = extrapolate(<f64>count / values.count);
  release(sample.start);
  // Values that repeat only in runs look distinct in a sample. Short runs are better left to compression.
  return changes * LONG_RUN < count ? (<f64>values.count * changes) / count : estimate;
}

/** Whether one value, or a few, make up much of all: about a quarter or more. Assumes two values or more. */
export function hasCommonValue(values: Values): bool {
  const half = values.count / 2;
  const pairs = min<u32>(half, 256);
  let matches: u32 = 0;
  let random: u32 = 1;
  for (let pair: u32 = 0; pair < pairs; pair++) {
    const early = (random >> 8) % half;
    random = nextRandom(random);
    const late = half + ((random >> 8) % half);
    random = nextRandom(random);
    if (areEqual(values, values.start + early * values.width, values.start + late * values.width)) matches++;
  }
  return matches * 16 > pairs;
}

function nextRandom(random: u32): u32 {
  return random * 1664525 + 1013904223;
}

function areEqual(values: Values, a: usize, b: usize): bool {
  if (holdsSpans(values)) return areSpansEqual(spanAt(a, 0), spanAt(b, 0));
  return values.width === 4 ? load<u32>(a) === load<u32>(b) : load<u64>(a) === load<u64>(b);
}

/**
 * Chao and Lin's estimator for a sample that is `share` of all values: many that it holds once, against few that it
 * holds twice, mean many more unseen.
 */
function extrapolate(share: f64): f64 {
  const dictionary = createDictionary(sample, MOST_ENTRIES);
  if (!dictionary) return Infinity;
  const seen = dictionary.entries.count;
  const uses = allocate(seen * 4);
  memory.fill(uses, 0, seen * 4);
  let once = 0;
  let twice = 0;
  for (let index: u32 = 0; index < sample.count; index++) {
    const counter = uses + load<u32>(dictionary.codes + index * 4) * 4;
    const before = load<u32>(counter);
    store<u32>(counter, before + 1);
    once += i32(before === 0) - i32(before === 1);
    twice += i32(before === 1) - i32(before === 2);
  }
  release(uses);
  releaseDictionary(dictionary);
  return <f64>seen + (once ? (<f64>once * once) / (2.0 * twice + (share / (1 - share)) * once) : 0);
}
