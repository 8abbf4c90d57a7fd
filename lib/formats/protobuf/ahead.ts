import { isUtf8 } from 'node:buffer';
import { type DescMessage, ScalarType as Scalar } from '@bufbuild/protobuf';
import type { Descriptors, Field } from './descriptors';
import { scalarWireType, WIRE, WireReader, wireTypeOf } from './wire';

/* Signs that a record's writer has a wider schema: what a decoder cuts down or overrides, and that schema would keep. */

/** The dotted names of the fields in which a checked record holds more than the schema allows. */
export function fieldsAhead(descriptors: Descriptors, record: Uint8Array): string[] {
  const found = new Set<string>();

  const visitMessage = (message: DescMessage, reader: WireReader, prefix: string): void => {
    const fields = descriptors.fieldsOf(message);
    const taken = new Map<object, string>();
    const mapKeys = new Set<string>();
    while (reader.next()) {
      const field = fields.get(reader.number);
      if (!field) continue;
      const name = prefix + field.name;
      if (field.fieldKind === 'map') {
        const key = `${field.number} ${visitEntry(field, reader, name)}`;
        if (mapKeys.has(key)) found.add(name);
        mapKeys.add(key);
        continue;
      }
      if (field.fieldKind !== 'list') {
        const overridden = taken.get(field.oneof ?? field);
        if (overridden) found.add(overridden);
        if (overridden || isPackedRun(field, reader)) found.add(name);
        taken.set(field.oneof ?? field, name);
      }
      visitValue(field.message ?? field.scalar ?? Scalar.INT32, reader, name);
    }
  };

  /** Returns the identity of the entry's key. */
  const visitEntry = (field: Field & { fieldKind: 'map' }, reader: WireReader, name: string): string => {
    const types = [field.mapKey, field.message ?? field.scalar ?? Scalar.INT32];
    const entry = new WireReader(reader.bytes, reader.valueStart, reader.valueEnd, reader.depth);
    const seen = new Set<number>();
    let key = field.mapKey === Scalar.STRING ? '' : '0';
    while (entry.next()) {
      if (entry.number > types.length) continue;
      if (seen.has(entry.number)) found.add(name);
      seen.add(entry.number);
      if (entry.number === 1) key = keyIdentity(field.mapKey, entry, entry.value());
      visitValue(types[entry.number - 1], entry, name);
    }
    return key;
  };

  const visitValue = (type: DescMessage | Scalar, reader: WireReader, name: string): void => {
    if (typeof type === 'object') {
      visitMessage(type, reader.child(), `${name}.`);
    } else if (reader.wireType === WIRE.varint) {
      if (!fits(type, reader.varint())) found.add(name);
    } else if (scalarWireType(type) === WIRE.varint) {
      const packed = new WireReader(reader.bytes, reader.valueStart, reader.valueEnd);
      while (packed.position < packed.end) {
        packed.skipValue(WIRE.varint);
        if (!fits(type, packed.varint())) found.add(name);
      }
    }
  };

  visitMessage(descriptors.record, new WireReader(record, 0, record.length), '');
  return [...found];
}

function fits(type: Scalar, varint: bigint): boolean {
  if (type === Scalar.BOOL) return varint <= 1n;
  if (type === Scalar.INT32) return BigInt.asIntN(32, varint) === BigInt.asIntN(64, varint);
  return (type !== Scalar.UINT32 && type !== Scalar.SINT32) || varint < 2n ** 32n;
}

/**
 * Whether a singular number arrives as a packed list, which protobuf reads as an unknown field. Text also parses as
 * one, but is far likelier to be a field of another type, and so makes the record bad.
 */
export function isPackedRun(field: Field, reader: WireReader): boolean {
  if (reader.wireType !== WIRE.length || (field.fieldKind !== 'scalar' && field.fieldKind !== 'enum')) return false;
  const wireType = wireTypeOf(field);
  if (wireType === WIRE.length) return false;
  const run = reader.value();
  if (run.every((byte) => byte >= 0x20) && isUtf8(run)) return false;
  if (wireType === WIRE.varint) return run[run.length - 1] < 128 && !hasOverlongVarint(run);
  return run.length % (wireType === WIRE.fixed32 ? 4 : 8) === 0;
}

function hasOverlongVarint(run: Uint8Array): boolean {
  let continued = 0;
  return run.some((byte) => {
    continued = byte < 128 ? 0 : continued + 1;
    return continued >= 10;
  });
}

/** Text that is equal for equal keys, however their varints are padded. */
export function keyIdentity(type: Scalar, reader: WireReader, key: Uint8Array): string {
  if (type === Scalar.STRING) return Buffer.from(key).toString('latin1');
  if (reader.wireType !== WIRE.varint) return String(BigInt(`0x${Buffer.from(key).toString('hex')}`));
  if (type === Scalar.BOOL) return reader.varint() ? '1' : '0';
  const narrow = type === Scalar.INT32 || type === Scalar.UINT32 || type === Scalar.SINT32;
  return String(BigInt.asUintN(narrow ? 32 : 64, reader.varint()));
}
