import { isUtf8 } from 'node:buffer';
import { type DescMessage, ScalarType as Scalar } from '@bufbuild/protobuf';
import { BinaryWriter } from '@bufbuild/protobuf/wire';
import { BadRecordError } from '../../schema/errors';
import { DECODED } from '../../schema/format';
import { inField } from '../../schema/json-reader';
import { isPackedRun, keyIdentity } from './ahead';
import { type Descriptors, type Field, isClosedEnum } from './descriptors';
import { scalarWireType, WIRE, WireReader, wireTypeOf } from './wire';

/*
 * The slow path. The kernel reads what serializers write; a record that it gives up on is checked here,
 * where the error can name the field, and is then rewritten into the form that the kernel reads.
 */

/** Checks a message at every depth. Returns `DECODED` bits, or throws `BadRecordError`. */
export function checkMessage(
  descriptors: Descriptors,
  message: DescMessage,
  bytes: Uint8Array,
  start: number,
  end: number,
  depth = 1,
): number {
  const fields = descriptors.fieldsOf(message);
  const reader = new WireReader(bytes, start, end, depth);
  let flags = 0;
  let known = false;
  while (reader.next()) {
    const field = fields.get(reader.number);
    known ||= field !== undefined;
    try {
      flags |= field ? checkField(descriptors, field, reader) : DECODED.unknownFields;
    } catch (error) {
      throw field ? inField(error, field.name) : error;
    }
  }
  return depth === 1 && !known && end > start ? flags | DECODED.foreign : flags;
}

function checkField(descriptors: Descriptors, field: Field, reader: WireReader): number {
  const wireType = wireTypeOf(field);
  if (field.fieldKind === 'list' && reader.wireType === WIRE.length && !field.message && wireType !== WIRE.length) {
    const packed = new WireReader(reader.bytes, reader.valueStart, reader.valueEnd);
    packed.number = reader.number;
    while (packed.position < packed.end) packed.skipValue(wireType);
    return 0;
  }
  if (isPackedRun(field, reader)) return DECODED.ahead;
  expectWireType(reader, wireType);
  if (isOutsideEnum(field, reader)) return DECODED.inexact;
  if (field.fieldKind !== 'map') return checkValue(descriptors, field, field.message ?? field.scalar, reader);

  const entry = new WireReader(reader.bytes, reader.valueStart, reader.valueEnd, reader.depth);
  let flags = 0;
  while (entry.next()) {
    if (entry.number > 2) {
      flags |= DECODED.unknownFields;
      continue;
    }
    const type = entry.number === 1 ? field.mapKey : (field.message ?? field.scalar ?? Scalar.INT32);
    expectWireType(entry, typeof type === 'object' ? WIRE.length : scalarWireType(type));
    flags |= checkValue(descriptors, field, type, entry);
  }
  return flags;
}

/** Whether a singular field of a closed enum holds a number without a name, which does not override other values. */
function isOutsideEnum(field: Field, reader: WireReader): boolean {
  return isClosedEnum(field) && !Object.hasOwn(field.enum?.value ?? {}, Number(BigInt.asIntN(32, reader.varint())));
}

function checkValue(
  descriptors: Descriptors,
  field: Field,
  type: DescMessage | Scalar | undefined,
  reader: WireReader,
): number {
  if (typeof type === 'object') {
    return checkMessage(descriptors, type, reader.bytes, reader.valueStart, reader.valueEnd, reader.depth + 1);
  }
  if (type !== Scalar.STRING || isUtf8(reader.value())) return 0;
  if (field.utf8Validation) throw new BadRecordError('the string is not UTF-8 (a bytes field takes any data)');
  return DECODED.inexact;
}

const WIRE_NAMES = ['a varint', '64 bits', 'length-delimited', 'a group', 'the end of a group', '32 bits'];

function expectWireType({ number, wireType }: WireReader, expected: number): void {
  if (wireType === expected) return;
  throw new BadRecordError(`field ${number} is ${WIRE_NAMES[wireType]}, and the schema says ${WIRE_NAMES[expected]}`);
}

/**
 * Rewrites a checked message so that nothing in it overrides anything else: a scalar occurs once, the parts of a
 * message are merged, a oneof has its last member and a map the last entry of each key. Unknown fields are left out,
 * and bytes that are not UTF-8 in a string become U+FFFD.
 */
export function canonicalMessage(descriptors: Descriptors, message: DescMessage, parts: Uint8Array[]): Uint8Array {
  const fields = descriptors.fieldsOf(message);
  const found = new Map<Field, Occurrence[]>();
  for (const part of parts) {
    const reader = new WireReader(part, 0, part.length);
    while (reader.next()) {
      const field = fields.get(reader.number);
      if (!field || isPackedRun(field, reader)) continue;
      const rivals = field.oneof?.fields ?? [field];
      if (isOutsideEnum(field, reader) && rivals.some((rival) => found.has(rival))) continue;
      for (const rival of rivals) if (rival !== field) found.delete(rival);
      if (!found.has(field)) found.set(field, []);
      found.get(field)?.push({ wireType: reader.wireType, value: reader.value() });
    }
  }

  const writer = new BinaryWriter();
  for (const [field, occurrences] of found) {
    const write = ({ wireType }: Occurrence, values: Uint8Array[]): void =>
      writeValue(writer, field.number, wireType, canonicalValue(descriptors, field.message ?? field.scalar, values));
    if (field.fieldKind === 'map') {
      for (const entry of lastEntries(descriptors, field, occurrences))
        writeValue(writer, field.number, WIRE.length, entry);
    } else if (field.fieldKind === 'list') {
      for (const occurrence of occurrences) write(occurrence, [occurrence.value]);
    } else {
      write(
        occurrences[0],
        occurrences.map(({ value }) => value),
      );
    }
  }
  return writer.finish();
}

interface Occurrence {
  readonly wireType: number;
  readonly value: Uint8Array;
}

function canonicalValue(
  descriptors: Descriptors,
  type: DescMessage | Scalar | undefined,
  values: Uint8Array[],
): Uint8Array {
  if (typeof type === 'object') return canonicalMessage(descriptors, type, values);
  const last = values[values.length - 1];
  return type === Scalar.STRING && !isUtf8(last) ? Buffer.from(Buffer.from(last).toString()) : last;
}

function lastEntries(
  descriptors: Descriptors,
  field: Field & { fieldKind: 'map' },
  occurrences: Occurrence[],
): Iterable<Uint8Array> {
  const entries = new Map<string, Uint8Array>();
  const keyWireType = scalarWireType(field.mapKey);
  for (const { value: bytes } of occurrences) {
    const reader = new WireReader(bytes, 0, bytes.length);
    const values: Uint8Array[] = [];
    let key: Uint8Array | undefined;
    let identity = field.mapKey === Scalar.STRING ? '' : '0';
    let valueWireType = 0;
    while (reader.next()) {
      if (reader.number === 1) {
        key = canonicalValue(descriptors, field.mapKey, [reader.value()]);
        identity = keyIdentity(field.mapKey, reader, key);
      } else if (reader.number === 2) {
        values.push(reader.value());
        valueWireType = reader.wireType;
      }
    }
    const writer = new BinaryWriter();
    if (key) writeValue(writer, 1, keyWireType, key);
    if (values.length)
      writeValue(writer, 2, valueWireType, canonicalValue(descriptors, field.message ?? field.scalar, values));
    entries.set(identity, writer.finish());
  }
  return entries.values();
}

function writeValue(writer: BinaryWriter, number: number, wireType: number, value: Uint8Array): void {
  writer.tag(number, wireType);
  if (wireType === WIRE.length) writer.uint32(value.length);
  writer.raw(value);
  if (wireType === WIRE.startGroup) writer.tag(number, WIRE.endGroup);
}
