import { type Row, VectorRow } from '../scan/result-rows';
import type { Vector } from '../scan/vectors';
import type { ByteSink } from './byte-sink';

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

/** Writes a number of that kind and returns true, where its text is plain digits. */
export function numberWriter(sink: ByteSink, kind: string, doubles: Float64Array): (index: number) => boolean {
  if (kind === 'double') return (index) => sink.double(doubles[index]);
  return kind === 'float'
    ? (index): boolean => sink.float(doubles[index])
    : (index): boolean => sink.integer(doubles[index]);
}
