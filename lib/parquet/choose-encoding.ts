import type { Vector } from '../schema/row-buffers';

/** Only encodings that Spark (3.4 and later), Athena, DuckDB and Arrow all read in version 1 data pages. */
export type LeafEncoding = 'dictionary' | 'plain' | 'integerDeltas' | 'lengthDeltas';

/** One value in this many is sampled, but no fewer than `LEAST_SAMPLE`. */
const SAMPLE_STEP = 64;
const LEAST_SAMPLE = 128;

/** The encoding that a sample of a leaf's first `slots` values promises to be small and quick in. */
export function chooseEncoding(vector: Vector, slots: number): LeafEncoding {
  const { kind } = vector.type;
  if (kind === 'boolean') return 'plain';
  const sample = sampleSlots(vector, slots);
  const distinct = Math.min(slots, estimateDistinct(vector, sample));
  const other = encodingWithoutRepeats(vector);
  if (distinct * 8 > slots) return other;
  if (other !== 'integerDeltas') return 'dictionary';
  const dictionaryBits = Math.ceil(Math.log2(Math.max(1, distinct))) + (distinct * 16 * vector.width) / slots;
  return dictionaryBits <= deltaBits(vector, sample) ? 'dictionary' : other;
}

export function encodingWithoutRepeats({ type: { kind }, hasOffsets }: Vector): LeafEncoding {
  if (hasOffsets) return 'lengthDeltas';
  return kind === 'float' || kind === 'double' || kind === 'decimal' ? 'plain' : 'integerDeltas';
}

/** Slots that are not null, one from each stretch, at uneven places so that no period in the data hides. */
function sampleSlots({ valid }: Vector, slots: number): number[] {
  const step = Math.max(1, Math.min(SAMPLE_STEP, Math.floor(slots / LEAST_SAMPLE)));
  const sample: number[] = [];
  for (let from = 0; from + step <= slots; from += step) {
    const slot = from + ((Math.imul(from + 1, 0x9e3779b1) >>> 8) % step);
    if (valid[slot]) sample.push(slot);
  }
  return sample;
}

/** Chao's estimator: many values that the sample holds once, against few that it holds twice, mean many more unseen. */
function estimateDistinct({ words, width, data, hasOffsets }: Vector, sample: readonly number[]): number {
  const hashes = new Int32Array(sample.length);
  for (let index = 0; index < sample.length; index++) {
    const slot = sample[index];
    const end = hasOffsets ? Math.min(words[slot + 1], words[slot] + 256) : (slot + 1) * width;
    let hash = 0;
    if (hasOffsets) for (let at = words[slot]; at < end; at++) hash = Math.imul(hash ^ data[at], 0x01000193) + 1;
    else for (let at = slot * width; at < end; at++) hash = Math.imul(hash, 0x01000193) + words[at];
    hashes[index] = hash;
  }
  hashes.sort();
  const seen = [0, 0, 0, 0];
  for (let start = 0, end = 1; start < hashes.length; start = end++) {
    while (end < hashes.length && hashes[end] === hashes[start]) end++;
    seen[Math.min(3, end - start)]++;
  }
  const [, once, twice, often] = seen;
  return once + twice + often + (once * (once - 1)) / (2 * (twice + 1));
}

/** The bits that the differences between neighbouring integers span. */
function deltaBits({ words, width, valid }: Vector, sample: readonly number[]): number {
  const valueAt = (slot: number): number =>
    width === 1 ? words[slot] : words[2 * slot + 1] * 2 ** 32 + (words[2 * slot] >>> 0);
  let least = 0;
  let most = 0;
  for (const slot of sample) {
    let before = slot - 1;
    while (before > slot - 16 && before > 0 && !valid[before]) before--;
    if (before < 0 || !valid[before]) continue;
    const delta = valueAt(slot) - valueAt(before);
    least = Math.min(least, delta);
    most = Math.max(most, delta);
  }
  return Math.ceil(Math.log2(most - least + 1));
}
