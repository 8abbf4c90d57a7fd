import { type Row, VectorRow } from '../scan/result-rows';
import type { TextVector, Vector } from '../scan/vectors';
import { type ByteSink, type Literal, literal } from './byte-sink';

/** Writes the row at an index of some vectors, or one cell of it. */
export type IndexWriter = (index: number) => void;

/**
 * Writes rows straight from their vectors, which spares a string or a bigint for each value. `packed` must give the
 * bytes that `longWay` does, which takes every row that has a kept record or values of its own.
 */
export function rowsWriter(
  packed: ((vectors: readonly Vector[]) => IndexWriter) | undefined,
  longWay: (row: Row) => void,
): (row: Row) => void {
  let current: { vectors: readonly Vector[]; write: IndexWriter } | undefined;
  return (row) => {
    if (!packed || !(row instanceof VectorRow) || row.raw !== null) return longWay(row);
    if (current?.vectors !== row.vectors) current = { vectors: row.vectors, write: packed(row.vectors) };
    current.write(row.index);
  };
}

const MAX_REPEATED = { items: 32, bytes: 64 };

/** Does what `write` does, but calls it only once for each of a few short texts, such as the names of an enum. */
export function repeating(sink: ByteSink, { bytes, offsets }: TextVector, write: IndexWriter): IndexWriter {
  const known: { from: number; size: number; written: Literal }[] = [];
  return (index) => {
    const from = offsets[index];
    const size = offsets[index + 1] - from;
    for (const item of known) {
      if (item.size !== size) continue;
      let same = 0;
      while (same < size && bytes[item.from + same] === bytes[from + same]) same++;
      if (same === size) return sink.literal(item.written);
    }
    const start = sink.length;
    write(index);
    // An item without bytes may be null.
    if (size > 0 && size <= MAX_REPEATED.bytes && known.length < MAX_REPEATED.items)
      known.push({ from, size, written: literal(sink.bytes.subarray(start, sink.length)) });
  };
}

/** Writes a number of that kind and returns true, where its text is plain digits. */
export function numberWriter(sink: ByteSink, kind: string, doubles: Float64Array): (index: number) => boolean {
  if (kind === 'double') return (index) => sink.double(doubles[index]);
  return kind === 'float'
    ? (index): boolean => sink.float(doubles[index])
    : (index): boolean => sink.integer(doubles[index]);
}
