import { type DescMessage, type DescOneof, ScalarType as Scalar } from '@bufbuild/protobuf';
import type { LeafBuffers } from '../../../parquet/writer/leaf-buffers';
import { threadKernel } from '../../../parquet/writer/thread-kernel';
import type { Column, ColumnType, MapType, StringType } from '../../../schema/column';
import { digitsLabel } from '../../../schema/cut-digits';
import type { Descriptors, Field } from '../descriptors';
import { scalarWireType, WIRE, wireTypeOf } from '../wire';
import { Arena, writeMembers } from './arena';
import { type Members, Reader, type WireExports } from './layout';
import { readerOf, type ValueType } from './readers';
import { ruleWriter } from './rules';
import { slotSize } from './sizes';

/** Where in the column tree something lies. */
interface Place {
  /** Its levels where it has a value. */
  readonly definition: number;
  readonly repetition: number;
  /** The columns down to it. */
  readonly path: readonly Column[];
  /** How many messages lie around it; for a struct, around its fields. */
  readonly depth: number;
}

/** A struct or a map's entry, with the leaf of its levels. */
export interface Holder extends Place {
  readonly leaf: number;
}

/** The kernel's `Kind` of one byte. */
const BYTE_KIND = 0;

/** Writes a `Field` into the kernel's memory for each node of a column tree. Methods return addresses. */
export class FieldWriter {
  readonly arena = new Arena();
  /** Every `Field` that has a leaf, each before those in it. */
  readonly fields: number[] = [];
  /** The leaves that belong to no `LeafBuffers`. */
  readonly ownLeaves: number[] = [];

  private readonly kernel = threadKernel<WireExports>();
  private readonly rulesOf: (message: DescMessage) => number;
  /** By the column that holds them, the leaves that have no `Field` yet. Only a map holds more than one. */
  private readonly leaves = new Map<string, number[]>();
  private readonly enums = new Map<string, Members<'Field'>>();

  constructor(
    readonly descriptors: Descriptors,
    buffers: readonly LeafBuffers[],
  ) {
    this.rulesOf = ruleWriter(descriptors, this.arena);
    for (const { leaves, pointer } of buffers) {
      for (const [index, { columns }] of leaves.entries()) {
        const key = keyOf(columns);
        this.leaves.set(key, [...(this.leaves.get(key) ?? []), this.kernel.leafAt(pointer, index)]);
      }
    }
  }

  ownLeaf(definition: number, repetition: number): number {
    const leaf = this.kernel.createLeaves(1);
    this.kernel.defineLeaf(leaf, 0, BYTE_KIND, definition, repetition);
    this.ownLeaves.push(leaf);
    return leaf;
  }

  nextLeaf(path: readonly Column[]): number {
    return this.leaves.get(keyOf(path))?.shift() as number;
  }

  /** Adds a `Field`, before any that `describe` adds. */
  add(describe: () => Members<'Field'>): number {
    const field = this.arena.create('Field', {});
    this.fields.push(field);
    writeMembers('Field', field, describe());
    return field;
  }

  /** By number, the `Field`s of a struct's columns, and of the oneof members without a column that would unset one. */
  fieldsOf(message: DescMessage | undefined, columns: readonly Column[], holder: Holder): Map<number, number> {
    const fields = new Map<number, number>();
    const oneofs = new Map<DescOneof, number>();
    for (const column of columns) {
      const field = message && this.descriptors.fieldsOf(message).get(column.id ?? 0);
      const oneof = field?.oneof;
      if (oneof && !oneofs.has(oneof)) oneofs.set(oneof, this.arena.words([0]));
      const written = this.add(() => ({ ...this.column(column, field, holder), oneof: oneof && oneofs.get(oneof) }));
      if (field) fields.set(field.number, written);
    }
    for (const [{ fields: members }, oneof] of oneofs) {
      for (const { number } of members) {
        if (!fields.has(number)) fields.set(number, this.arena.create('Field', { reader: Reader.rival, oneof }));
      }
    }
    return fields;
  }

  /** Without `field`, the column is null. A list has a level for itself, one for its entry and one for its element. */
  private column(column: Column, field: Field | undefined, holder: Holder): Members<'Field'> {
    const { type } = column;
    const place = { ...holder, definition: holder.definition + 1, path: [...holder.path, column] };
    const isRepeated = type.kind === 'list' || type.kind === 'map';
    const absent = field && (isRepeated || column.zero) ? place.definition : holder.definition;
    const common = { tag: field && 8 * field.number + wireTypeOf(field), above: holder.leaf, absent };
    const valueType = field && (field.message ?? field.enum ?? field.scalar);
    if (!isRepeated) return { ...common, ...this.value(type, valueType, place) };

    const entry = { ...place, definition: place.definition + 1, repetition: place.repetition + 1 };
    if (type.kind === 'map') {
      const keyType = field?.fieldKind === 'map' ? field.mapKey : undefined;
      return { ...common, ...this.entry(type, keyType, valueType, entry) };
    }
    const element = this.value(type.element, valueType, { ...entry, definition: entry.definition + 1 });
    return { ...common, ...element, elementSize: slotSize([type.element]) };
  }

  private entry(
    map: MapType,
    keyType: Scalar | undefined,
    valueType: ValueType | undefined,
    place: Place,
  ): Members<'Field'> {
    const leaf = this.ownLeaf(place.definition, place.repetition);
    const part = (
      number: number,
      column: ColumnType,
      type: ValueType | undefined,
      definition: number,
    ): [number, number] => {
      const tag = 8 * number + wireTypeIn(type);
      const describe = (): Members<'Field'> => this.value(column, type, { ...place, definition });
      return [number, this.add(() => ({ tag, above: leaf, absent: place.definition, ...describe() }))];
    };
    const parts = [part(1, map.key, keyType, place.definition), part(2, map.value, valueType, place.definition + 1)];
    const detail = this.arena.create('Message', { ...this.arena.lookup(new Map(parts)), depth: place.depth });
    return { reader: Reader.entry, leaf, detail, elementSize: slotSize([map.key, map.value]) };
  }

  /** The members that say how one value is read, and where it goes. */
  private value(column: ColumnType, type: ValueType | undefined, place: Place): Members<'Field'> {
    const { arena } = this;
    const reader = type === undefined ? undefined : readerOf(type, column);
    const message = type as DescMessage | undefined;
    if (column.kind === 'struct') {
      const holder = { ...place, leaf: this.ownLeaf(place.definition, place.repetition), depth: place.depth + 1 };
      const lookup = arena.lookup(this.fieldsOf(message, column.fields, holder));
      return {
        reader: Reader.struct,
        leaf: holder.leaf,
        detail: arena.create('Message', { ...lookup, depth: holder.depth }),
      };
    }
    const members = { reader, leaf: this.nextLeaf(place.path) };
    switch (reader) {
      case Reader.enumName:
        return { ...members, ...this.names(column as StringType) };
      case Reader.timestamp:
        return { ...members, detail: arena.span(digitsLabel(place.path)) };
      case Reader.serialized:
        return { ...members, detail: this.rulesOf(message as DescMessage) };
      case Reader.wrapper: {
        const scalar = message?.fields[0].scalar as Scalar;
        const inner = { tag: 8 + scalarWireType(scalar), reader: readerOf(scalar, column) };
        return { ...members, detail: arena.create('Field', inner) };
      }
      default:
        return members;
    }
  }

  private names({ symbols = [] }: StringType): Members<'Field'> {
    const key = String(symbols);
    let members = this.enums.get(key);
    if (!members) {
      const names = [...new Map([[0, '0'], ...symbols])];
      const spans = new Map(names.map(([number, name]) => [number, this.arena.span(Buffer.from(name))]));
      members = { detail: this.arena.create('Lookup', this.arena.lookup(spans)), zero: spans.get(0) };
      this.enums.set(key, members);
    }
    return members;
  }
}

function keyOf(path: readonly Column[]): string {
  return JSON.stringify(path.map(({ name, id }) => [name, id]));
}

/** The wire type of a map's key or value. */
function wireTypeIn(type: ValueType = Scalar.INT32): number {
  if (typeof type === 'number') return scalarWireType(type);
  return type.kind === 'enum' ? WIRE.varint : WIRE.length;
}
