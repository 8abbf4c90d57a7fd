import { rowAssembler } from '../../parquet/writer/assemble-vectors';
import { LeafBuffers } from '../../parquet/writer/leaf-buffers';
import { type Column, type ColumnType, PARENT_COLUMN } from '../../schema/column';
import { BadRecordError } from '../../schema/errors';
import { DECODED, type RecordDecoder } from '../../schema/format';
import type { RowBuffers } from '../../schema/row-buffers';
import type { Descriptors } from './descriptors';
import { Shredder } from './shred/shredder';

/** After a larger record, the kernel's memory is given back. */
const RETAINED_BYTES = 64 * 1024;

/** Decodes one record at a time: the kernel shreds it into leaves, which are then copied to `buffers`. */
export function protobufDecoder(descriptors: Descriptors, buffers: RowBuffers): RecordDecoder {
  const decoded = buffers.columns.filter(({ id, name }) => id !== undefined || name === PARENT_COLUMN);
  const columns = decoded.map(withLeaves);
  const leaves = new LeafBuffers(columns);
  const shredder = new Shredder(descriptors, columns, [leaves]);
  const assemble = rowAssembler(
    leaves,
    buffers.root.children.filter((_, index) => decoded.includes(buffers.columns[index])),
  );
  const [starts, ends] = [new Uint32Array(1), new Uint32Array(1)];

  return (bytes, start, end, row) => {
    starts[0] = start;
    ends[0] = end;
    try {
      const batch = shredder.load({ bytes, starts, ends });
      shredder.addRows(batch, 0);
      if (shredder.rows === 0) throw new BadRecordError(batch.bad.get(0) as string);
      const [flags] = batch.flags();
      if (flags & DECODED.cutNanoseconds) buffers.cutDigits = shredder.lastDigits();
      shredder.finish();
      assemble(row);
      return flags;
    } finally {
      if (end - start > RETAINED_BYTES) shredder.release();
    }
  };
}

/** No field fills it. Its levels tell whether its struct is null. */
const PRESENCE: Column = { name: 'presence', type: { kind: 'boolean' } };

/** The column with a leaf in each struct that has no fields. */
function withLeaves(column: Column): Column {
  const fill = (type: ColumnType): ColumnType => {
    if (type.kind === 'list') return { ...type, element: fill(type.element) };
    if (type.kind === 'map') return { ...type, value: fill(type.value) };
    if (type.kind !== 'struct') return type;
    return { ...type, fields: type.fields.length > 0 ? type.fields.map(withLeaves) : [PRESENCE] };
  };
  return { ...column, type: fill(column.type) };
}
