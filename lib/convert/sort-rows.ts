import type { KeyColumn } from './key-column';

type Compare = (a: number, b: number) => number;

/** Makes a function that sorts rows of a batch by `keys`: ascending, NaN after the numbers, nulls last, ties as they came. */
export function rowSorter(keys: readonly KeyColumn[], count: number): (rows: Uint32Array) => void {
  const comparators = keys.map(comparator);
  const ranks = coarseRanks(keys[0], count);
  const compare: Compare = (a, b) => {
    if (ranks[a] !== ranks[b]) return ranks[a] < ranks[b] ? -1 : 1;
    for (const compareKey of comparators) {
      const order = compareKey(a, b);
      if (order !== 0) return order;
    }
    return a - b;
  };
  return (rows) => {
    let sorted = 1;
    while (sorted < rows.length && compare(rows[sorted - 1], rows[sorted]) < 0) sorted++;
    if (sorted < rows.length) rows.sort(compare);
  };
}

function floatsOf({ type, vector }: KeyColumn): Float32Array | Float64Array | undefined {
  if (type.kind === 'float') return new Float32Array(vector.words.buffer, 0, vector.capacity);
  return type.kind === 'double' ? new Float64Array(vector.words.buffer, 0, vector.capacity) : undefined;
}

/** A double for each row that never contradicts the key's order, and settles most comparisons. */
function coarseRanks(key: KeyColumn, count: number): Float64Array {
  const { words, data, hasOffsets } = key.vector;
  const floats = floatsOf(key);
  const ranks = new Float64Array(count);
  for (let row = 0; row < count; row++) {
    if (key.isNull(row) || Number.isNaN(floats?.[row])) ranks[row] = Number.POSITIVE_INFINITY;
    else if (!hasOffsets) ranks[row] = floats ? floats[row] : key.approximate(row);
    else
      for (let at = words[row]; at < words[row] + 6; at++)
        ranks[row] = ranks[row] * 256 + (at < words[row + 1] ? data[at] : 0);
  }
  return ranks;
}

function comparator(key: KeyColumn): Compare {
  const compareValues = valueComparator(key);
  return (a, b) => {
    const aIsNull = key.isNull(a);
    const bIsNull = key.isNull(b);
    return aIsNull || bIsNull ? Number(aIsNull) - Number(bIsNull) : compareValues(a, b);
  };
}

function valueComparator(key: KeyColumn): Compare {
  const { words, width, data, hasOffsets } = key.vector;
  const floats = floatsOf(key);
  if (floats)
    return (a, b) => floats[a] - floats[b] || Number(Number.isNaN(floats[a])) - Number(Number.isNaN(floats[b]));
  if (hasOffsets) {
    return (a, b) => {
      let x = words[a];
      let y = words[b];
      for (; x < words[a + 1] && y < words[b + 1]; x++, y++) if (data[x] !== data[y]) return data[x] - data[y];
      return words[a + 1] - x - (words[b + 1] - y);
    };
  }
  return (a, b) => {
    let order = words[(a + 1) * width - 1] - words[(b + 1) * width - 1];
    for (let word = width - 2; order === 0 && word >= 0; word--) {
      order = (words[a * width + word] >>> 0) - (words[b * width + word] >>> 0);
    }
    return order;
  };
}
