import type { DescMessage } from '@bufbuild/protobuf';
import { type Column, PARENT_COLUMN, RAW_COLUMN, type StructType, UPLOADED_AT_COLUMN } from '../../../schema/column';
import { wireTypeOf } from '../wire';
import type { FieldWriter, Holder } from './fields';
import { type Members, Reader } from './layout';
import { slotSize } from './sizes';

export interface WrittenTable {
  /** Those that follow from the columns. */
  readonly members: Members<'Table'>;
  /** Where the microseconds of `_uploaded_at` go. */
  readonly uploadedAt: number;
}

/** Writes what the kernel needs to shred records into `columns`. See lib/parquet/kernel/wire/table.ts. */
export function writeTable(writer: FieldWriter, columns: readonly Column[]): WrittenTable {
  const { arena, descriptors } = writer;
  const root: Holder = { leaf: writer.ownLeaf(0, 0), definition: 0, repetition: 0, path: [], depth: 1 };
  const system = (name: string): Column | undefined =>
    columns.find((column) => column.name === name && column.id === undefined);
  const systemField = (name: string, members: Members<'Field'>): number | undefined => {
    const column = system(name);
    return column && writer.add(() => ({ ...members, above: root.leaf, leaf: writer.nextLeaf([column]) }));
  };

  const depth = descriptors.rowsPath.length + 1;
  const ofRow = columns.filter(({ id }) => id !== undefined);
  const rowFields = writer.fieldsOf(descriptors.row, ofRow, { ...root, depth });
  const row = arena.create('Message', { ...arena.lookup(rowFields), depth, isRow: true });

  /** A struct on the way to the row has a slot in every row, as `root` has. */
  const onTheWay = (column: Column | undefined, above: Holder, level: number, tag: number): number =>
    writer.add(() => {
      const definition = above.definition + 1;
      const path = column ? [...above.path, column] : [];
      const holder = { ...above, leaf: writer.ownLeaf(definition, 0), definition, path, depth: level + 1 };
      const detail = levelMessage((column?.type as StructType | undefined)?.fields ?? [], holder, level);
      if (level === 0) record = detail;
      return { tag, reader: Reader.struct, leaf: holder.leaf, above: above.leaf, absent: above.definition, detail };
    });

  /** A message on the way, which holds one message of the next level. Its other fields are columns of `_parent`. */
  const levelMessage = (inParent: readonly Column[], holder: Holder, level: number): number => {
    const next = descriptors.rowsPath[level];
    if (!next) return row;
    const message = (descriptors.rowsPath[level - 1]?.message ?? descriptors.record) as DescMessage;
    const inner = inParent.find(({ id }) => id === next.number);
    const siblings = inParent.filter((column) => column !== inner);
    const fields = writer.fieldsOf(message, siblings, holder);
    const required = onTheWay(inner, holder, level + 1, 8 * next.number + wireTypeOf(next));
    return arena.create('Message', { ...arena.lookup(fields.set(next.number, required)), depth: level + 1, required });
  };

  let record = row;
  const parent = descriptors.rowsPath.length > 0 ? onTheWay(system(PARENT_COLUMN), root, 0, 0) : undefined;
  const uploadedAt = arena.words([0, 0]);
  systemField(UPLOADED_AT_COLUMN, { reader: Reader.int64, absent: 1, zero: uploadedAt });
  const raw = systemField(RAW_COLUMN, { reader: Reader.bytes });
  const members = {
    root: root.leaf,
    record,
    fields: arena.words(writer.fields),
    fieldCount: writer.fields.length,
    parent,
    raw,
    rowSize: slotSize(columns.map(({ type }) => type)),
    digits: writer.ownLeaf(1, 0),
  };
  return { members, uploadedAt };
}
